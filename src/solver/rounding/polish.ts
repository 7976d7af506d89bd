import { natsOf } from '../../model/link.js';
import { floats, withScratch, zeros } from '../scratch.js';
import type { Assignment } from './assignment.js';

/** What rate is worth to each user. `kbps` is what the slots being decided add to its window average. */
export interface Valuation {
  value(k: number, kbps: number): number;
  /** At least the gain per kbit/s of any increase from `kbps`. */
  slope(k: number, kbps: number): number;
}

export function totalsKbps(slots: readonly Assignment[], kbpsPerNat: number): Float64Array {
  const totals = zeros(slots[0].userCount);
  for (const slot of slots) for (let k = 0; k < totals.length; k++) totals[k] += kbpsPerNat * slot.usefulNats(k);
  return totals;
}

/** Hands subcarriers, with their power, to other users while that raises the total value. Returns whether any moved. */
export function polish(
  slots: readonly Assignment[],
  kbpsPerNat: number,
  valuation: Valuation,
  maxPasses: number,
): boolean {
  return withScratch(() => {
    const ledger = new Ledger(totalsKbps(slots, kbpsPerNat), kbpsPerNat, valuation);
    for (let pass = 0; pass < maxPasses; pass++) {
      let moves = 0;
      for (const slot of slots) moves += ledger.improve(slot);
      if (moves === 0) return pass > 0;
    }
    return true;
  });
}

class Ledger {
  private readonly values: Float64Array;
  /** Per nat. */
  private readonly slopes: Float64Array;

  constructor(
    private readonly totalsKbps: Float64Array,
    private readonly kbpsPerNat: number,
    private readonly valuation: Valuation,
  ) {
    this.values = floats(totalsKbps.length);
    this.slopes = floats(totalsKbps.length);
    for (let k = 0; k < totalsKbps.length; k++) this.revalue(k);
  }

  private revalue(k: number): void {
    this.values[k] = this.valuation.value(k, this.totalsKbps[k]);
    this.slopes[k] = this.valuation.slope(k, this.totalsKbps[k]) * this.kbpsPerNat;
  }

  private totalWith(slot: Assignment, k: number, nats: number): number {
    const useful = Math.min(slot.carriedNats[k] + nats, slot.backlogNats[k]);
    return Math.max(0, this.totalsKbps[k] + this.kbpsPerNat * (useful - slot.usefulNats(k)));
  }

  private gainFrom(slot: Assignment, k: number, nats: number): number {
    return this.valuation.value(k, this.totalWith(slot, k, nats)) - this.values[k];
  }

  private credit(slot: Assignment, k: number, nats: number): void {
    this.totalsKbps[k] = this.totalWith(slot, k, nats);
    slot.carriedNats[k] += nats;
    this.revalue(k);
  }

  improve(slot: Assignment): number {
    const { snr, owners, powers, userCount, link } = slot;
    const { slopes } = this;
    let moves = 0;
    for (let n = 0; n < owners.length; n++) {
      const power = link.equalPower ? 1 : powers[n];
      if (power === 0) continue;
      const owner = powers[n] > 0 ? owners[n] : -1;
      const column = n * userCount;
      // ln(1 + x) lies under its tangent at the owner's x, which rules most users out with no logarithm.
      const received = owner < 0 ? 0 : Math.min(power * snr[column + owner], Math.expm1(link.maxNats));
      const intercept = slot.nats[n] - received / (1 + received);
      const perSnr = power / (1 + received);
      let best = owner < 0 ? 0 : -this.gainFrom(slot, owner, -slot.nats[n]) * (1 + 1e-9);
      let taker = -1;
      let takerNats = 0;
      for (let k = 0; k < userCount; k++) {
        if (!(slopes[k] * (intercept + perSnr * snr[column + k]) > best) || k === owner) continue;
        if (slot.carriedNats[k] >= slot.backlogNats[k]) continue;
        const nats = natsOf(link, power * snr[column + k]);
        if (!(nats > 0 && slopes[k] * nats > best)) continue;
        const gain = this.gainFrom(slot, k, nats);
        if (gain > best) {
          best = gain;
          taker = k;
          takerNats = nats;
        }
      }
      if (taker < 0) continue;
      if (owner >= 0) this.credit(slot, owner, -slot.nats[n]);
      this.credit(slot, taker, takerNats);
      owners[n] = taker;
      powers[n] = power;
      slot.nats[n] = takerNats;
      moves++;
    }
    return moves;
  }
}
