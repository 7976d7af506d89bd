import type { Radio } from '../../model/rules.js';
import type { Assignment } from '../rounding/assignment.js';
import type { Valuation } from '../rounding/polish.js';
import { floats } from '../scratch.js';

/** How many subcarriers each slice is to have in this slot. */
export interface Quotas {
  /** Per user, or −1. */
  sliceOf: Int32Array;
  least: Int32Array;
  most: Int32Array;
}

/** All that a slot's blocks are chosen for. */
export interface Goal {
  valuation: Valuation;
  /** What one nat adds to a window average. */
  kbpsPerNat: number;
  /** Per user: what it must get before anyone's utility counts, and from 0.1 to 3, who goes first when not all can. */
  due?: { nats: Float64Array; precedence: Float64Array };
  quotas?: Quotas;
  /** Whether the slot's owners are final, and need only their powers and rates. */
  isSettled?: boolean;
  /** Per user. Without them, each is plain. */
  radios?: readonly Radio[];
  /** Per user: what each of its subcarriers is charged, in the valuation's unit. */
  tolls?: Float64Array;
}

// In multiples of the most that any one user could gain from the whole band.
const SPARE = 1e-7;
const DUE = 100;
const QUOTA = 1e5;

/** One scale for all claims: quotas, then guarantees, then the policy's valuation, then not wasting a subcarrier. */
export class Worth {
  readonly scale: number;
  readonly quotaPenalty: number;
  /** Per user: its subcarriers' rates at one share of power, summed over the band. */
  readonly bandNats: Float64Array;
  private readonly atZero: Float64Array;
  private readonly duePerNat: Float64Array;
  private readonly sparePerNat: number;

  /** `shareNats` is a `Block`'s. */
  constructor(
    private readonly slot: Assignment,
    readonly goal: Goal,
    shareNats: Float64Array,
  ) {
    const { userCount, subcarrierCount, backlogNats } = slot;
    const { valuation, kbpsPerNat, due } = goal;
    this.bandNats = floats(userCount);
    this.atZero = floats(userCount);
    this.duePerNat = floats(userCount);
    let [scale, mostNats] = [0, 0];
    for (let k = 0; k < userCount; k++) {
      let nats = 0;
      for (let n = 0; n < subcarrierCount; n++) nats += shareNats[k * subcarrierCount + n];
      this.bandNats[k] = nats;
      mostNats = Math.max(mostNats, nats);
      this.atZero[k] = valuation.value(k, 0);
      scale = Math.max(scale, valuation.value(k, kbpsPerNat * Math.min(nats, backlogNats[k])) - this.atZero[k]);
      // Per subcarrier, so that a weak user's guarantee counts as much as a strong one's.
      this.duePerNat[k] =
        due && due.nats[k] > 0 && nats > 0 ? due.precedence[k] / Math.min(due.nats[k], nats / subcarrierCount) : 0;
    }
    this.scale = scale > 1e-200 ? scale : 1;
    this.quotaPenalty = QUOTA * this.scale;
    this.sparePerNat = mostNats > 0 ? (SPARE * this.scale) / mostNats : 0;
    for (let k = 0; k < userCount; k++) this.duePerNat[k] *= DUE * this.scale;
  }

  dueNats(k: number): number {
    return this.goal.due ? this.goal.due.nats[k] : 0;
  }

  /** Of a block of `count` subcarriers that carries `nats`. */
  value(k: number, nats: number, count: number): number {
    const { valuation, kbpsPerNat, tolls } = this.goal;
    const useful = Math.min(nats, this.slot.backlogNats[k]);
    const due = Math.min(useful, this.dueNats(k));
    const gain = valuation.value(k, kbpsPerNat * (useful - due)) - this.atZero[k];
    return gain + this.duePerNat[k] * due + this.sparePerNat * useful - (tolls ? tolls[k] * count : 0);
  }

  /** At least the gain per nat of any increase from `nats`, guarantees aside. */
  slope(k: number, nats: number): number {
    const { valuation, kbpsPerNat } = this.goal;
    const beyond = Math.max(0, Math.min(nats, this.slot.backlogNats[k]) - this.dueNats(k));
    return kbpsPerNat * valuation.slope(k, kbpsPerNat * beyond) + this.sparePerNat;
  }

  /** At least the mean gain per nat of any block. */
  steepest(k: number): number {
    return this.slope(k, 0) + this.duePerNat[k];
  }
}
