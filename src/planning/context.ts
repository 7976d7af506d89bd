import type { RadioConfig } from '../model/config.js';
import type { Link } from '../model/link.js';
import type { User } from '../model/users.js';
import type { Assignment } from '../solver/rounding/assignment.js';
import type { CellMemory } from './memory.js';

/** One slot, normalised. */
export interface SlotContext {
  config: RadioConfig;
  link: Link;
  users: User[];
  /** [subcarrier][user]: the SNR under equal power. */
  snr: Float64Array;
  subcarrierCount: number;
  /** Each user's mean SNR, where `channelModel` states it. */
  givenMeanSnr?: Float64Array;
  slot: number;
  slotInWindow: number;
  /** What one nat in this slot adds to a window average. */
  kbpsPerNat: number;
  /** By row. It is a copy, which the policy may change. */
  memory: CellMemory;
  /** Empty; the policy fills it. */
  assignment: Assignment;
}

export interface Verdict {
  iterations: number;
  converged: boolean;
  method?: 'fast' | 'subgradient';
  served?: boolean[];
  /** λ, and μ in the solver's units, where the water level is λ/μ. */
  ratePrices?: number[];
  powerPrice?: number;
}
