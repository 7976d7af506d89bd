import { type Link, natsOf } from '../../model/link.js';
import { sum } from '../../model/vectors.js';
import { floats, integers, integersOf, withScratch, zeros } from '../scratch.js';
import { Vessels } from './water-filling.js';

/** One slot's owners and powers, in the link's units. */
export class Assignment {
  readonly userCount: number;
  readonly subcarrierCount: number;
  readonly owners: Int32Array;
  readonly powers: Float64Array;
  /** Per subcarrier. */
  readonly nats: Float64Array;
  /** Per user: what its subcarriers carry, and what it has the data for. */
  readonly carriedNats: Float64Array;
  readonly backlogNats: Float64Array;
  readonly hasBacklogs: boolean;
  /** The shares of power that the downlink's users have between them. */
  sharedBudget: number;
  /** When set, each user spends this many shares of its own, and no budget is shared. */
  budgets: Float64Array | undefined = undefined;
  /** When set, each user's SNR on all of its subcarriers. */
  blockSnr: Float64Array | undefined = undefined;
  private readonly vessels: Vessels;
  private readonly claims: Float64Array;

  constructor(
    readonly snr: Float64Array,
    readonly link: Link,
    users: readonly { backlogKbps: number }[],
  ) {
    this.userCount = users.length;
    this.subcarrierCount = snr.length / users.length || 0;
    this.sharedBudget = this.subcarrierCount;
    this.owners = integersOf(this.subcarrierCount, -1);
    this.powers = zeros(this.subcarrierCount);
    this.nats = zeros(this.subcarrierCount);
    this.carriedNats = zeros(this.userCount);
    this.backlogNats = floats(this.userCount);
    for (let k = 0; k < this.userCount; k++) this.backlogNats[k] = users[k].backlogKbps / link.kbpsPerNat;
    this.hasBacklogs = users.some(({ backlogKbps }) => backlogKbps < Infinity);
    this.vessels = new Vessels(this.subcarrierCount);
    this.claims = floats(this.userCount);
    if (link.ownBudgets) this.budgets = floats(this.userCount).fill(this.subcarrierCount);
  }

  usefulNats(k: number): number {
    return Math.min(this.carriedNats[k], this.backlogNats[k]);
  }

  idleCount(): number {
    let count = 0;
    for (let n = 0; n < this.subcarrierCount; n++) count += Number(this.owners[n] < 0);
    return count;
  }

  /** Gives each subcarrier with no owner to the user that would power it first, of those that want more. */
  claimIdle(weights: Float64Array): void {
    const { snr, owners, userCount, claims } = this;
    for (let k = 0; k < userCount; k++) claims[k] = this.carriedNats[k] < this.backlogNats[k] ? weights[k] : 0;
    for (let n = 0; n < owners.length; n++) {
      if (owners[n] >= 0) continue;
      let best = 0;
      let owner = -1;
      for (let k = 0; k < userCount; k++) {
        const claim = claims[k] * snr[n * userCount + k];
        if (claim > best) {
          best = claim;
          owner = k;
        }
      }
      owners[n] = owner;
    }
  }

  /** Water-fills with each owner's level in proportion to its weight. Returns the level of weight 1. */
  fill(weights: Float64Array, withinBacklogs: boolean): number {
    for (let n = 0; n < this.subcarrierCount; n++)
      this.vessels.widths[n] = this.owners[n] < 0 ? 0 : weights[this.owners[n]];
    return this.pour(withinBacklogs);
  }

  /** Keeps the powers, but for what exceeds a backlog or the efficiency cap, which goes to the others. */
  trim(): void {
    for (let n = 0; n < this.subcarrierCount; n++) {
      this.vessels.widths[n] = this.powers[n] > 0 && this.owners[n] >= 0 ? this.powers[n] + 1 / this.ownerSnr(n) : 0;
    }
    this.pour(true);
    this.release();
  }

  /** Frees the subcarriers that carry nothing, or that their owner's backlog does not need. */
  release(): void {
    for (let n = 0; n < this.subcarrierCount; n++) {
      const k = this.owners[n];
      const spare = k >= 0 && this.carriedNats[k] - this.nats[n] >= this.backlogNats[k];
      if (this.powers[n] > 0 && !spare) continue;
      if (spare) this.carriedNats[k] -= this.nats[n];
      this.owners[n] = -1;
      this.powers[n] = this.nats[n] = 0;
    }
  }

  private ownerSnr(n: number): number {
    const k = this.owners[n];
    return k < 0 ? 0 : this.blockSnr ? this.blockSnr[k] : this.snr[n * this.userCount + k];
  }

  private pour(withinBacklogs: boolean): number {
    const { subcarrierCount, powers, link } = this;
    const { widths, floors, caps } = this.vessels;
    const maxReceived = Math.expm1(link.maxNats);
    for (let n = 0; n < subcarrierCount; n++) {
      const snr = this.ownerSnr(n);
      floors[n] = 1 / (widths[n] * snr);
      caps[n] = floors[n] < 1e280 ? maxReceived / snr : 0;
    }
    let level = Infinity;
    if (link.equalPower) for (let n = 0; n < subcarrierCount; n++) powers[n] = caps[n] > 0 ? 1 : 0;
    else {
      if (withinBacklogs && this.hasBacklogs) this.capAtBacklogs();
      if (this.budgets) this.pourEach(this.budgets);
      else {
        level = this.vessels.pour(subcarrierCount, this.sharedBudget, powers);
        const excess = sum(powers) / this.sharedBudget;
        if (excess > 1) for (let n = 0; n < subcarrierCount; n++) powers[n] /= excess;
      }
    }
    this.carriedNats.fill(0);
    for (let n = 0; n < subcarrierCount; n++) {
      this.nats[n] = powers[n] > 0 ? natsOf(link, powers[n] * this.ownerSnr(n)) : 0;
      if (powers[n] > 0) this.carriedNats[this.owners[n]] += this.nats[n];
    }
    return level;
  }

  private pourEach(budgets: Float64Array): void {
    const { subcarrierCount, owners, powers } = this;
    const { caps } = this.vessels;
    powers.fill(0);
    withScratch(() => {
      const [held, poured] = [integers(subcarrierCount), floats(subcarrierCount)];
      const own = new Vessels(subcarrierCount);
      own.widths.fill(1);
      for (let k = 0; k < this.userCount; k++) {
        let count = 0;
        for (let n = 0; n < subcarrierCount; n++) {
          if (owners[n] !== k || caps[n] === 0) continue;
          own.floors[count] = 1 / this.ownerSnr(n);
          own.caps[count] = caps[n];
          held[count++] = n;
        }
        own.pour(count, budgets[k], poured);
        for (let i = 0; i < count; i++) powers[held[i]] = poured[i];
      }
    });
  }

  /** The least power that empties a backlog is water-filling too: of nats, over floors of −ln snr. */
  private capAtBacklogs(): void {
    const { subcarrierCount, owners } = this;
    const { caps } = this.vessels;
    withScratch(() => {
      const held = integers(subcarrierCount);
      const vessels = new Vessels(subcarrierCount);
      vessels.widths.fill(1);
      vessels.caps.fill(this.link.maxNats);
      const nats = floats(subcarrierCount);
      for (let k = 0; k < this.userCount; k++) {
        if (this.backlogNats[k] === Infinity) continue;
        let count = 0;
        for (let n = 0; n < subcarrierCount; n++) {
          if (owners[n] !== k || caps[n] === 0) continue;
          vessels.floors[count] = -Math.log(this.ownerSnr(n));
          held[count++] = n;
        }
        // A hair more, so that rounding leaves no sliver of the backlog behind.
        vessels.pour(count, this.backlogNats[k] * (1 + 1e-12), nats);
        for (let i = 0; i < count; i++) caps[held[i]] = Math.expm1(nats[i]) / this.ownerSnr(held[i]);
      }
    });
  }
}
