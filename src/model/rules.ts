import type { NrConfig, RadioConfig } from './config.js';
import { type Link, linkOf } from './link.js';
import { mcsFor, resPerSubcarrier, transportBlockBits } from './nr.js';

/** What a carrier asks of a block: the subcarriers that one user has in one slot. */
export interface BlockRules {
  /** Whether any of the rest makes a block more than the sum of its subcarriers. */
  isBinding: boolean;
  isWorst: boolean;
  isContiguous: boolean;
  /** Every subcarrier of a block has the same power. */
  isEven: boolean;
  maxUsers: number;
  nr: NrConfig | undefined;
  link: Link;
}

export function blockRulesOf(config: RadioConfig): BlockRules {
  const { contiguous = false, maxUsersPerSlot = Infinity, nr } = config;
  const [isWorst, isEven] = [config.blockRate === 'worst', config.powerMode === 'equal'];
  const isBinding =
    isWorst ||
    contiguous ||
    maxUsersPerSlot < Infinity ||
    nr !== undefined ||
    (isEven && config.direction === 'uplink');
  const link = linkOf(config);
  // Plans and powers stop at the top MCS. At a fixed power, what a subcarrier has beyond it still lifts its block's mean.
  if (isEven) link.maxNats = (config.maxSpectralEfficiency ?? Infinity) * Math.LN2;
  return { link, isBinding, isWorst, isContiguous: contiguous, isEven, maxUsers: maxUsersPerSlot, nr };
}

export function blockMcs(nr: NrConfig, nats: number, subcarrierCount: number): number {
  return mcsFor(nr, nats / subcarrierCount / Math.LN2);
}

/** What a block that could carry `nats` is granted. */
export function grantedNats({ nr }: BlockRules, nats: number, subcarrierCount: number): number {
  if (!nr || subcarrierCount === 0) return nats;
  const mcs = blockMcs(nr, nats, subcarrierCount);
  return mcs < 0 ? 0 : (transportBlockBits(nr, mcs, subcarrierCount) * Math.LN2) / resPerSubcarrier(nr);
}
