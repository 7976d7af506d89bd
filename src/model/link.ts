import type { RadioConfig } from './config.js';

/**
 * The link in the solver's units. Power counts in shares of P/N, so a slot's budget is N, and a gain is the SNR
 * that one share gives. Rate counts in nats: r = min(ln(1 + power·snr), maxNats). No unit of the caller's is left.
 */
export interface Link {
  /** B/(1000·ln 2). */
  kbpsPerNat: number;
  maxNats: number;
  equalPower: boolean;
}

export function linkOf(config: RadioConfig): Link {
  return {
    kbpsPerNat: config.subcarrierBandwidthHz / 1000 / Math.LN2,
    maxNats: (config.maxSpectralEfficiency ?? Infinity) * Math.LN2,
    equalPower: config.powerMode === 'equal',
  };
}

export function natsOf(link: Link, receivedSnr: number): number {
  return Math.min(Math.log1p(receivedSnr), link.maxNats);
}
