import { sortFalling } from '../../model/vectors.js';
import { quickLog1p } from '../logarithms.js';
import { floats, integers, zeros } from '../scratch.js';
import { newSliceCounts, type Problem, quotaFineOf, sliceOf } from './problem.js';
import { biddersOf, type Widths } from './widths.js';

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
  /** Three per phone: the count and the two rates that its worth and its losses were worked out for. */
  private readonly valued: Float64Array;
  /** Per subcarrier: what its owner would lose, and what the present bidder would pay, negated. */
  private readonly costs: Float64Array;
  private readonly keys: Float64Array;
  private readonly sliceCounts: Int32Array;
  private readonly ownersBefore: Int32Array;
  private total = 0.5;

  constructor(private readonly problem: Problem) {
    const { userCount, subcarrierCount } = problem.slot;
    this.counts = integers(userCount);
    this.worst = floats(userCount);
    this.nextWorst = floats(userCount);
    this.values = floats(userCount);
    this.losses = floats(2 * userCount);
    this.valued = zeros(3 * userCount);
    this.costs = floats(subcarrierCount);
    this.keys = floats(subcarrierCount);
    this.ownersBefore = integers(subcarrierCount);
    this.sliceCounts = newSliceCounts(problem.goal);
    this.revalue();
  }

  /** Works out a holder's worth and its losses, unless its block is as good as it was. */
  private valueBlock(p: number): void {
    const { values, losses, valued } = this;
    const { estimate } = this.problem;
    const count = this.counts[p];
    const worst = this.worst[p];
    const nextWorst = this.nextWorst[p];
    if (valued[3 * p] === count && valued[3 * p + 1] === worst && valued[3 * p + 2] === nextWorst) return;
    valued[3 * p] = count;
    valued[3 * p + 1] = worst;
    valued[3 * p + 2] = nextWorst;
    values[p] = estimate.value(p, count, count * worst);
    losses[2 * p] = Math.max(0, values[p] - estimate.value(p, count - 1, (count - 1) * worst));
    losses[2 * p + 1] = Math.max(0, values[p] - estimate.value(p, count - 1, (count - 1) * nextWorst));
  }

  private revalue(): void {
    const { counts, worst, nextWorst, values, losses, costs, sliceCounts, problem } = this;
    const { owners, subcarrierCount } = problem.slot;
    const { shareNats } = problem.block;
    for (let p = 0; p < counts.length; p++) {
      counts[p] = 0;
      worst[p] = nextWorst[p] = Infinity;
    }
    for (let s = 0; s < sliceCounts.length; s++) sliceCounts[s] = 0;
    for (let n = 0; n < subcarrierCount; n++) {
      const p = owners[n];
      if (p < 0) continue;
      const nats = shareNats[p * subcarrierCount + n];
      counts[p]++;
      if (nats >= nextWorst[p]) continue;
      nextWorst[p] = Math.max(worst[p], nats);
      worst[p] = Math.min(worst[p], nats);
    }
    let total = 0;
    for (let p = 0; p < counts.length; p++) {
      if (counts[p] > 0) this.valueBlock(p);
      else values[p] = this.valued[3 * p] = 0;
      total += values[p];
      if (sliceOf(problem.goal, p) >= 0) sliceCounts[sliceOf(problem.goal, p)] += counts[p];
    }
    this.total = total - quotaFineOf(problem, sliceCounts);
    for (let n = 0; n < subcarrierCount; n++) {
      const p = owners[n];
      costs[n] = p < 0 ? 0 : losses[2 * p + Number(shareNats[p * subcarrierCount + n] === worst[p])];
    }
  }

  /** The holder that a newcomer must put out, or −1 while there is a grant to spare. */
  private weakestHolder(): number {
    const { counts, values } = this;
    if (counts.length <= this.problem.goal.maxUsers) return -1;
    let [weakest, holders] = [-1, 0];
    for (let p = 0; p < counts.length; p++)
      if (counts[p] > 0 && ++holders && (weakest < 0 || values[p] < values[weakest])) weakest = p;
    return holders < this.problem.goal.maxUsers ? -1 : weakest;
  }

  /** The subcarriers that could pay for themselves, the best first. `keys` has their costs, negated. */
  private offersTo(p: number, leaver: number, steepest: number): number[] {
    const { slot, block, goal } = this.problem;
    const { owners, subcarrierCount } = slot;
    const { shareNats } = block;
    const { keys, costs } = this;
    const offers: number[] = [];
    for (let n = 0; n < subcarrierCount; n++) {
      const owner = owners[n];
      const cost = costs[n] * Number(owner !== p) * Number(owner !== leaver);
      keys[n] = -cost;
      if (steepest * shareNats[p * subcarrierCount + n] > cost && !(goal.quotas && this.isHeld(owner, p)))
        offers.push(n);
    }
    return sortFalling(offers, shareNats, p * subcarrierCount);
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
    const row = p * subcarrierCount;
    const slice = sliceOf(goal, p);
    const leaver = counts[p] > 0 ? -1 : this.weakestHolder();
    const steepest = slot.link.ownBudgets ? Infinity : worth.steepest(p);
    const ranked = this.offersTo(p, leaver, steepest);
    if (ranked.length === 0) return false;
    const offers = sortFalling(ranked.slice(), keys, 0);
    const room = goal.quotas && slice >= 0 ? goal.quotas.most[slice] - this.sliceCounts[slice] + counts[p] : Infinity;
    const least = this.values[leaver < 0 ? p : leaver] + 1e-11 * worth.scale;
    const ratio = Math.exp(quickLog1p(ranked.length - 1) / MAX_BARS);
    let best = least;
    let bestBar = 0;
    let bestCount = 0;
    let lastBar = 0;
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
    for (let n = 0; n < subcarrierCount; n++) {
      this.ownersBefore[n] = owners[n];
      if (owners[n] === p || owners[n] === leaver) owners[n] = -1;
    }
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
  const bidders = biddersOf(problem, widths);
  for (let turn = 0, quiet = 0; quiet < bidders.length && turn < MAX_ROUNDS * bidders.length; turn++)
    quiet = bars.improve(bidders[turn % bidders.length]) ? 1 : quiet + 1;
}
