import type { Assignment } from '../rounding/assignment.js';
import { zeros } from '../scratch.js';
import type { Goal } from './problem.js';

// In multiples of the most that any one user could gain from the whole band.
const SPARE = 1e-7;
const DEFICIT = 100;
const QUOTA = 1e5;

/** One scale for all claims: quotas, then guarantees, then the policy's valuation, then not wasting a subcarrier. */
export class Worth {
  readonly scale: number;
  readonly quotaPenalty: number;
  /** Per user: its subcarriers' rates at one share of power, summed over the band. */
  readonly bandNats: Float64Array;
  /** Per phone: the rate to expect of one that it gets, which is their mean with each weighted by its own rate. */
  readonly usualNats: Float64Array;
  private readonly atZero: Float64Array;
  private readonly deficitPerNat: Float64Array;
  readonly sparePerNat: number;

  /** `shareNats` is a `Block`'s. */
  constructor(
    private readonly slot: Assignment,
    readonly goal: Goal,
    shareNats: Float64Array,
  ) {
    const { userCount, subcarrierCount, backlogNats } = slot;
    const { valuation, kbpsPerNat, deficits } = goal;
    this.bandNats = zeros(userCount);
    this.usualNats = zeros(userCount);
    this.atZero = zeros(userCount);
    this.deficitPerNat = zeros(userCount);
    let scale = 0;
    let mostNats = 0;
    for (let k = 0; k < userCount; k++) {
      if (!(backlogNats[k] > 0)) continue;
      let nats = 0;
      let squares = 0;
      for (let at = k * subcarrierCount; at < (k + 1) * subcarrierCount; at++) {
        nats += shareNats[at];
        squares += shareNats[at] * shareNats[at];
      }
      this.bandNats[k] = nats;
      this.usualNats[k] = squares / nats || nats / subcarrierCount;
      mostNats = Math.max(mostNats, nats);
      this.atZero[k] = valuation.value(k, 0);
      scale = Math.max(scale, valuation.value(k, kbpsPerNat * Math.min(nats, backlogNats[k])) - this.atZero[k]);
      // Per subcarrier, so that a weak user's guarantee counts as much as a strong one's.
      this.deficitPerNat[k] =
        deficits && deficits.nats[k] > 0 && nats > 0
          ? deficits.precedence[k] / Math.min(deficits.nats[k], nats / subcarrierCount)
          : 0;
    }
    this.scale = scale > 1e-200 ? scale : 1;
    this.quotaPenalty = QUOTA * this.scale;
    this.sparePerNat = mostNats > 0 ? (SPARE * this.scale) / mostNats : 0;
    for (let k = 0; k < userCount; k++) this.deficitPerNat[k] *= DEFICIT * this.scale;
  }

  deficitNats(k: number): number {
    return this.goal.deficits ? this.goal.deficits.nats[k] : 0;
  }

  /** Of a block of `count` subcarriers that carries `nats`. */
  value(k: number, nats: number, count: number): number {
    const { valuation, kbpsPerNat, tolls } = this.goal;
    const useful = Math.min(nats, this.slot.backlogNats[k]);
    const owed = Math.min(useful, this.deficitNats(k));
    const gain = valuation.value(k, kbpsPerNat * (useful - owed)) - this.atZero[k];
    return gain + this.deficitPerNat[k] * owed + this.sparePerNat * useful - (tolls ? tolls[k] * count : 0);
  }

  /** At least the gain per nat of any increase from `nats`, guarantees aside. */
  slope(k: number, nats: number): number {
    const { valuation, kbpsPerNat } = this.goal;
    const beyond = Math.max(0, Math.min(nats, this.slot.backlogNats[k]) - this.deficitNats(k));
    return kbpsPerNat * valuation.slope(k, kbpsPerNat * beyond) + this.sparePerNat;
  }

  /** At least the mean gain per nat of any block. */
  steepest(k: number): number {
    return this.slope(k, 0) + this.deficitPerNat[k];
  }
}
