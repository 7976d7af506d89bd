import { sortFalling } from '../../model/vectors.js';
import { floats, integers } from '../scratch.js';
import { breachOf, type Problem, sliceOf } from './problem.js';
import { leftOutOf, type Widths } from './widths.js';

/** A phone tries this many bars for its subcarriers to clear, and bids at most this many times. */
const [MAX_BARS, MAX_ROUNDS] = [8, 3];

/** Scattered blocks at their worst subcarrier's rate. Each phone in turn picks a bar, and buys the cheapest that clear it. */
class Bars {
  /** Per phone: its subcarriers, the rates of the worst two, and its block's worth. */
  private readonly counts: Int32Array;
  private readonly worst: Float64Array;
  private readonly nextWorst: Float64Array;
  private readonly values: Float64Array;
  /** Two per phone: what it would lose without any of its subcarriers, and without its worst. */
  private readonly losses: Float64Array;
  private readonly keys: Float64Array;
  private readonly sliceCounts: Int32Array;
  private readonly ownersBefore: Int32Array;
  private total = 0;

  constructor(private readonly problem: Problem) {
    const { userCount, subcarrierCount } = problem.slot;
    [this.worst, this.nextWorst, this.values] = [floats(userCount), floats(userCount), floats(userCount)];
    [this.losses, this.keys] = [floats(2 * userCount), floats(subcarrierCount)];
    [this.counts, this.ownersBefore] = [integers(userCount), integers(subcarrierCount)];
    this.sliceCounts = integers(problem.goal.quotas?.most.length ?? 0);
    this.revalue();
  }

  private revalue(): void {
    const { counts, worst, nextWorst, values, losses, sliceCounts } = this;
    const { slot, block, estimate, goal, worth } = this.problem;
    const { owners, subcarrierCount } = slot;
    counts.fill(0);
    sliceCounts.fill(0);
    for (let n = 0; n < subcarrierCount; n++) {
      const p = owners[n];
      if (p < 0) continue;
      const nats = block.shareNats[p * subcarrierCount + n];
      if (counts[p]++ === 0) worst[p] = nextWorst[p] = Infinity;
      nextWorst[p] = Math.min(nextWorst[p], Math.max(worst[p], nats));
      worst[p] = Math.min(worst[p], nats);
    }
    this.total = 0;
    for (let p = 0; p < counts.length; p++) {
      const rest = counts[p] - 1;
      this.total += values[p] = estimate.value(p, counts[p], counts[p] * worst[p]);
      if (rest < 0) continue;
      losses[2 * p] = Math.max(0, values[p] - estimate.value(p, rest, rest * worst[p]));
      losses[2 * p + 1] = Math.max(0, values[p] - estimate.value(p, rest, rest * nextWorst[p]));
      if (sliceOf(goal, p) >= 0) sliceCounts[sliceOf(goal, p)] += counts[p];
    }
    for (let s = 0; s < sliceCounts.length; s++) this.total -= worth.quotaPenalty * breachOf(goal, s, sliceCounts[s]);
  }

  /** The holder that a newcomer must put out, or −1 while there is a grant to spare. */
  private weakestHolder(): number {
    const { counts, values } = this;
    let [weakest, holders] = [-1, 0];
    for (let p = 0; p < counts.length; p++)
      if (counts[p] > 0 && ++holders && (weakest < 0 || values[p] < values[weakest])) weakest = p;
    return holders < this.problem.goal.maxUsers ? -1 : weakest;
  }

  /** The subcarriers that could pay for themselves, the best first. `keys` has their costs, negated. */
  private offersTo(p: number, leaver: number): number[] {
    const { slot, block, worth, goal } = this.problem;
    const { owners, subcarrierCount, link } = slot;
    const { keys, losses, worst } = this;
    const steepest = link.ownBudgets ? Infinity : worth.steepest(p);
    const offers: number[] = [];
    for (let n = 0; n < subcarrierCount; n++) {
      const nats = block.shareNats[p * subcarrierCount + n];
      const owner = owners[n];
      const isFree = owner < 0 || owner === p || owner === leaver;
      keys[n] = isFree ? 0 : -losses[2 * owner + Number(block.shareNats[owner * subcarrierCount + n] === worst[owner])];
      if (nats > 0 && steepest * nats > -keys[n] && !(goal.quotas && this.isHeld(owner, p))) offers.push(n);
    }
    return sortFalling(offers, block.shareNats, p * subcarrierCount);
  }

  /** Whether an owner's slice has nothing to spare for this phone. */
  private isHeld(owner: number, p: number): boolean {
    const { goal } = this.problem;
    const from = sliceOf(goal, owner);
    return from >= 0 && from !== sliceOf(goal, p) && this.sliceCounts[from] <= (goal.quotas?.least[from] ?? 0);
  }

  /** Returns whether the phone's bid was a gain for all together. */
  improve(p: number): boolean {
    const { counts, keys, problem } = this;
    const { slot, block, estimate, goal, worth } = problem;
    const { owners, subcarrierCount } = slot;
    const [row, slice, leaver] = [p * subcarrierCount, sliceOf(goal, p), counts[p] > 0 ? -1 : this.weakestHolder()];
    const ranked = this.offersTo(p, leaver);
    const offers = sortFalling(ranked.slice(), keys, 0);
    const steepest = slot.link.ownBudgets ? Infinity : worth.steepest(p);
    const room = goal.quotas && slice >= 0 ? goal.quotas.most[slice] - this.sliceCounts[slice] + counts[p] : Infinity;
    const least = this.values[leaver < 0 ? p : leaver] + 1e-11 * worth.scale;
    const ratio = ranked.length ** (1 / MAX_BARS);
    let best = least;
    let [bestBar, bestCount, lastBar] = [0, 0, 0];
    for (let i = 0, place = ratio; i < MAX_BARS && i < ranked.length; i++, place *= ratio) {
      // Closer together among the best subcarriers, where most blocks are.
      const rank = Math.max(i + 1, Math.round(place));
      const bar = block.shareNats[row + ranked[rank - 1]];
      for (let j = 0, count = 0, paid = 0; bar !== lastBar && j < offers.length && count < room; j++) {
        if (block.shareNats[row + offers[j]] < bar) continue;
        if (steepest * bar <= -keys[offers[j]]) break;
        paid -= keys[offers[j]];
        if (steepest * bar * ++count - paid <= best && !goal.tolls) continue;
        const gain = estimate.value(p, count, count * bar) - paid;
        if (gain <= best) continue;
        best = gain;
        bestBar = bar;
        bestCount = count;
      }
      lastBar = bar;
    }
    if (bestCount === 0) return false;
    const before = this.total;
    this.ownersBefore.set(owners);
    for (let n = 0; n < subcarrierCount; n++) if (owners[n] === p || owners[n] === leaver) owners[n] = -1;
    for (const n of offers) if (block.shareNats[row + n] >= bestBar && bestCount-- > 0) owners[n] = p;
    this.revalue();
    if (this.total > before) return true;
    owners.set(this.ownersBefore);
    this.revalue();
    return false;
  }
}

/** Improves the slot's owners, which were chosen for their mean rates. */
export function raiseBars(problem: Problem, widths: Widths): void {
  const bars = new Bars(problem);
  const bidders = widths.chosen.concat(leftOutOf(problem, widths));
  for (let turn = 0, quiet = 0; quiet < bidders.length && turn < MAX_ROUNDS * bidders.length; turn++)
    quiet = bars.improve(bidders[turn % bidders.length]) ? 1 : quiet + 1;
}
