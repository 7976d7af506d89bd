import type { RadioConfig } from '../model/config.js';
import type { Link } from '../model/link.js';
import type { BlockRules } from '../model/rules.js';
import type { User } from '../model/users.js';
import type { Quotas } from '../solver/blocks/worth.js';
import type { Assignment } from '../solver/rounding/assignment.js';
import type { Valuation } from '../solver/rounding/polish.js';
import type { Phones } from './carrier/phones.js';
import type { CellMemory } from './memory/memory.js';

export interface Guarantees {
  /** Per user: whether this window's plan keeps its guarantee. True for a user with none. */
  kept: boolean[];
  /** Per user: what this slot must add to S for that. */
  dueKbps: number[];
}

/**
 * One slot, normalised. It holds only the users that may have something to send, with the least served first, so a
 * policy that gives a tie to the first user makes equals take turns.
 */
export interface SlotContext {
  config: RadioConfig;
  /** As a policy sees it, with room for every phone's layers, and as it is for one layer. */
  link: Link;
  plainLink: Link;
  rules: BlockRules;
  users: User[];
  /** Each user's row in the request. A user is a flow, so those of one phone have the same. */
  rows: number[];
  /** Undefined in a cell where each user is a plain phone, and no grants are made. */
  phones: Phones | undefined;
  /** [subcarrier][user]: the SNR under equal power. */
  snr: Float64Array;
  subcarrierCount: number;
  /** Each user's mean SNR, where `channelModel` states it. */
  givenMeanSnr: Float64Array | undefined;
  slot: number;
  slotInWindow: number;
  /** Whether the slot carries the cell's direction, and how many that do come before and after it in its window. */
  isUsable: boolean;
  earlierSlots: number;
  laterSlots: number;
  /** What one nat in this slot adds to a window average. */
  kbpsPerNat: number;
  /** The share of the band's rate that a plan can count on, after guarantees and what the rules cost. */
  supplyShare: number;
  /** Whether any row has a delay budget or follows a target. */
  hasCalls: boolean;
  guarantees: Guarantees | undefined;
  quotas: Quotas | undefined;
  /** Where flows share subcarriers: what each slice has used, in subcarriers. */
  sliceUse: number[] | undefined;
  /** A copy, which the policy may change. */
  memory: CellMemory;
  /** Empty; the policy fills it. */
  assignment: Assignment;
}

export interface Verdict {
  iterations: number;
  converged: boolean;
  method?: 'fast' | 'subgradient';
  /** What rate is worth to each user. Where a rule forbids the assignment, the best one that is allowed replaces it. */
  valuation?: Valuation;
  /** Where that is not in utility: about the utility of one of its units, by which neighbours compare theirs. */
  utilityPerValue?: number;
  /** What each user is charged per subcarrier in that choice. */
  tolls?: Float64Array;
  /** Whether a few bytes with no deadline, which its valuation would leave waiting, are to be sent soon. */
  freesScraps?: boolean;
  /**
   * Called once the assignment is final. Never assign it a function literal: V8 makes that one long-lived, and it then
   * keeps the whole slot alive until a full collection.
   */
  onFinal?(): void;
  served?: boolean[];
  targetsKbps?: number[];
  /** Without them, packets are marked by their queue's age. */
  markProbabilities?: number[];
  /** λ, and each budget's μ in the solver's units, where the water level is λ/μ. */
  ratePrices?: number[];
  powerPrices?: number[];
}
