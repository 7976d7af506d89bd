import type { BlockRules } from '../../../model/rules.js';
import type { Assignment } from '../../rounding/assignment.js';
import { floats, integers } from '../../scratch.js';
import type { Block } from '../block.js';
import { breachOf, type Problem, sliceOf } from '../problem.js';
import type { Goal, Worth } from '../worth.js';

/** A larger block's losses are estimated, since working each out costs its size again. */
const MAX_EXACT = 16;

export interface Snapshot {
  wholes: Int32Array;
  reals: Float64Array;
}

/** Who holds what during a search, what that is worth, and what each holder would lose by giving some up. */
export class Holdings {
  readonly block: Block;
  readonly worth: Worth;
  readonly owners: Int32Array;
  readonly counts: Int32Array;
  readonly sliceCounts: Int32Array;
  readonly nats: Float64Array;
  readonly values: Float64Array;
  /** Per subcarrier: what its owner loses without it. Of a contiguous block, without it and all after it. */
  readonly losses: Float64Array;
  /** Of a contiguous block: without it and all before it. */
  readonly leftLosses: Float64Array;
  /** Per subcarrier outside a quota. */
  penalty = 0.5;
  private readonly state: Snapshot;
  private readonly held: Int32Array;

  readonly slot: Assignment;
  readonly rules: BlockRules;
  readonly goal: Goal;

  constructor({ slot, rules, goal, block, worth }: Problem) {
    const { userCount, subcarrierCount } = slot;
    this.slot = slot;
    this.rules = rules;
    this.goal = goal;
    this.block = block;
    this.worth = worth;
    this.held = integers(subcarrierCount);
    // Two arrays hold everything, so that a trial is undone by two copies.
    const wholes = integers(subcarrierCount + userCount + (goal.quotas?.least.length ?? 0)).fill(0);
    const reals = floats(2 * subcarrierCount + 2 * userCount).fill(0);
    this.state = { wholes, reals };
    this.owners = wholes.subarray(0, subcarrierCount).fill(-1);
    this.counts = wholes.subarray(subcarrierCount, subcarrierCount + userCount);
    this.sliceCounts = wholes.subarray(subcarrierCount + userCount);
    this.losses = reals.subarray(0, subcarrierCount);
    this.leftLosses = reals.subarray(subcarrierCount, 2 * subcarrierCount);
    this.nats = reals.subarray(2 * subcarrierCount, 2 * subcarrierCount + userCount);
    this.values = reals.subarray(2 * subcarrierCount + userCount);
  }

  newSnapshot(): Snapshot {
    return { wholes: integers(this.state.wholes.length), reals: floats(this.state.reals.length) };
  }

  save({ wholes, reals }: Snapshot): void {
    wholes.set(this.state.wholes);
    reals.set(this.state.reals);
    this.block.work += 4 + (reals.length >> 5);
  }

  restore({ wholes, reals }: Snapshot): void {
    this.state.wholes.set(wholes);
    this.state.reals.set(reals);
  }

  sliceOf(k: number): number {
    return sliceOf(this.goal, k);
  }

  breach(slice: number, count: number): number {
    return breachOf(this.goal, slice, count);
  }

  total(): number {
    let total = 0;
    for (let k = 0; k < this.values.length; k++) total += this.values[k];
    for (let s = 0; s < this.sliceCounts.length; s++) total -= this.penalty * this.breach(s, this.sliceCounts[s]);
    return total;
  }

  holderCount(): number {
    let holders = 0;
    for (let k = 0; k < this.counts.length; k++) holders += Number(this.counts[k] > 0);
    return holders;
  }

  clear(k: number): void {
    for (let n = 0; n < this.owners.length; n++) if (this.owners[n] === k) this.owners[n] = -1;
    this.revalue(k);
  }

  /** Gives a user these subcarriers and no others. */
  give(k: number, subcarriers: Int32Array, count: number): void {
    const { owners } = this;
    const losers: number[] = [];
    for (let n = 0; n < owners.length; n++) if (owners[n] === k) owners[n] = -1;
    for (let i = 0; i < count; i++) {
      const owner = owners[subcarriers[i]];
      if (owner >= 0 && !losers.includes(owner)) losers.push(owner);
      owners[subcarriers[i]] = k;
    }
    for (const loser of losers) this.revalue(loser);
    this.revalue(k);
  }

  /** Brings a user's figures up to date with `owners`, and frees what it may not hold or cannot use. */
  revalue(k: number): void {
    const { owners, held } = this;
    if (this.rules.isContiguous) this.keepBestRun(k);
    let count = 0;
    for (let n = 0; n < owners.length; n++) if (owners[n] === k) held[count++] = n;
    this.nats[k] = this.natsWithout(k, count, 0, 0);
    if (!(this.nats[k] > 0 && this.slot.backlogNats[k] > 0)) for (; count > 0; count--) owners[held[count - 1]] = -1;
    if (this.sliceOf(k) >= 0) this.sliceCounts[this.sliceOf(k)] += count - this.counts[k];
    this.counts[k] = count;
    this.values[k] = count > 0 ? this.worth.value(k, this.nats[k], count) : 0;
    if (this.rules.isContiguous) this.priceEnds(k, count);
    else this.priceEach(k, count);
  }

  /** The rate of the block in `held`, less its entries from `from` up to `to`. */
  private natsWithout(k: number, count: number, from: number, to: number): number {
    const { block, held } = this;
    block.start(k);
    for (let i = 0; i < count; i++) if (i < from || i >= to) block.add(held[i]);
    return block.nats();
  }

  private priceEach(k: number, count: number): void {
    const { held, worth } = this;
    const row = k * this.owners.length;
    const { shareNats } = this.block;
    let total = 0;
    for (let i = 0; i < count; i++) total += shareNats[row + held[i]];
    // An uplink user keeps the power of a subcarrier that it gives up, and so loses less than its part of the rate.
    const part =
      count > MAX_EXACT && this.slot.link.ownBudgets
        ? 1 + Math.expm1(-this.nats[k] / count) / (this.nats[k] / count)
        : 1;
    for (let i = 0; i < count; i++) {
      const share = this.rules.isWorst ? 1 / count : shareNats[row + held[i]] / total;
      const rest = count > MAX_EXACT ? this.nats[k] * (1 - part * share) : this.natsWithout(k, count, i, i + 1);
      this.losses[held[i]] = this.values[k] - worth.value(k, rest, count - 1);
    }
  }

  private priceEnds(k: number, count: number): void {
    const { block, held, worth } = this;
    block.start(k);
    for (let i = 0; i < count; block.add(held[i++]))
      this.losses[held[i]] = this.values[k] - worth.value(k, block.nats(), i);
    block.start(k);
    for (let i = count - 1; i >= 0; block.add(held[i--]))
      this.leftLosses[held[i]] = this.values[k] - worth.value(k, block.nats(), block.count);
  }

  private keepBestRun(k: number): void {
    const { owners, block } = this;
    let [first, end, most] = [0, 0, -1];
    for (let n = 0; n < owners.length; n++) {
      if (owners[n] !== k) continue;
      for (block.start(k); n < owners.length && owners[n] === k; n++) block.add(n);
      const nats = block.nats();
      if (nats <= most) continue;
      most = nats;
      first = n - block.count;
      end = n;
    }
    for (let n = 0; n < owners.length; n++) if (owners[n] === k && (n < first || n >= end)) owners[n] = -1;
  }
}
