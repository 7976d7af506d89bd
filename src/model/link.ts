import type { RadioConfig } from './config.js';
import { resPerPrb, topMcs, usualPrbs } from './nr.js';

/**
 * The link in the solver's units. Power counts in shares of P/N, so a slot's budget is N, and a gain is the SNR
 * that one share gives. Rate counts in nats: r = min(ln(1 + power·snr), maxNats). No unit of the caller's is left.
 */
export interface Link {
  /** B/(1000·ln 2), or with NR grants, what the resource elements carry. */
  kbpsPerNat: number;
  maxNats: number;
  /** Each subcarrier gets one share, so power has no price. An uplink's equal split is a rule of its blocks. */
  equalPower: boolean;
  /** The uplink: each user has a budget of N shares of its own P/N. */
  ownBudgets: boolean;
}

export function linkOf(config: RadioConfig): Link {
  const { nr, maxSpectralEfficiency = Infinity } = config;
  const ownBudgets = config.direction === 'uplink';
  return {
    kbpsPerNat:
      (nr ? (resPerPrb(nr) * usualPrbs(nr)) / config.slotDurationMs : config.subcarrierBandwidthHz / 1000) / Math.LN2,
    maxNats: Math.min(maxSpectralEfficiency, nr ? topMcs(nr).efficiency : Infinity) * Math.LN2,
    equalPower: config.powerMode === 'equal' && !ownBudgets,
    ownBudgets,
  };
}

export function natsOf(link: Link, receivedSnr: number): number {
  return Math.min(Math.log1p(receivedSnr), link.maxNats);
}
