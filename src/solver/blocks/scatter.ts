import { widthOf } from '../../model/rules.js';
import { clamp, nthLeast } from '../../model/vectors.js';
import { floats, integersOf, zeros } from '../scratch.js';
import { type Problem, type Quotas, sliceOf } from './problem.js';
import { biddersOf, type Widths } from './widths.js';

const MAX_PASSES = 3;

/**
 * Blocks that need not be contiguous, at their mean rate. Each subcarrier in turn goes to the phone that gains
 * the most from it. The phones' gains are taken as linear, so that only the best bidder's is worked out in full.
 */
class Scatter {
  /** Per phone: its subcarriers, the sum of their rates, and their worth. */
  private readonly counts: Int32Array;
  private readonly sums: Float64Array;
  private readonly values: Float64Array;
  /** One more subcarrier gains a phone about `perNat` times its rate, plus `fixed`, and at most `most`. */
  private readonly perNat: Float64Array;
  private readonly fixed: Float64Array;
  private readonly most: Float64Array;
  /** By slice, after a first place for the phones with none: its subcarriers, and what is added to its bids. */
  private readonly sliceCounts: Int32Array;
  private readonly subsidies: Float64Array;
  private readonly bidders: number[];
  private readonly shareNats: Float64Array;
  private readonly size: number;

  constructor(
    private readonly problem: Problem,
    private readonly widths: Widths,
  ) {
    const { userCount, subcarrierCount } = problem.slot;
    this.shareNats = problem.block.shareNats;
    this.size = subcarrierCount;
    this.bidders = biddersOf(problem, widths);
    if (this.bidders.length > problem.goal.maxUsers) this.bidders.length = problem.goal.maxUsers;
    const places = 1 + (problem.goal.quotas?.most.length ?? 0);
    [this.counts, this.sliceCounts] = [integersOf(userCount, 0), integersOf(places, 0)];
    [this.sums, this.values, this.subsidies] = [zeros(userCount), floats(userCount), zeros(places)];
    [this.perNat, this.fixed, this.most] = [floats(userCount), floats(userCount), floats(userCount)];
  }

  private linearise(p: number, count: number, sum: number, value: number): void {
    const { estimate, worth } = this.problem;
    const usualNats = worth.usualNats[p];
    const usual = estimate.value(p, count + 1, sum + usualNats) - value;
    const better = estimate.value(p, count + 1, sum + 1.5 * usualNats) - value;
    this.perNat[p] = better > usual ? (better - usual) / (0.5 * usualNats) : usual / usualNats;
    this.fixed[p] = usual - this.perNat[p] * usualNats;
    this.most[p] = better > usual ? Infinity : usual;
  }

  private bidOf(p: number, n: number): number {
    const nats = this.shareNats[p * this.size + n];
    return nats > 0 ? Math.min(this.most[p], this.perNat[p] * nats + this.fixed[p]) : -Infinity;
  }

  private natsOn(p: number, n: number): number {
    return widthOf(this.problem.rules, n) * this.shareNats[p * this.size + n];
  }

  private bestBidder(n: number, barred: number, least: number): number {
    const { bidders, shareNats, size, perNat, fixed, subsidies } = this;
    const slices = this.problem.goal.quotas?.sliceOf;
    let best = least;
    let bidder = -1;
    for (let i = 0; i < bidders.length; i++) {
      const p = bidders[i];
      const subsidy = slices ? subsidies[slices[p] + 1] : 0;
      // Most fail on the straight line alone.
      if (!(perNat[p] * shareNats[p * size + n] + fixed[p] + subsidy > best)) continue;
      const bid = this.bidOf(p, n) + subsidy;
      if (!(bid > best && p !== barred)) continue;
      best = bid;
      bidder = p;
    }
    return bidder;
  }

  /** Raises the bids from place `first` on to this phone's, where those are higher. */
  private raise(bids: Float64Array, first: number, p: number): void {
    const { shareNats, size } = this;
    const [perNat, fixed, most] = [this.perNat[p], this.fixed[p], this.most[p]];
    for (let n = 0; n < size; n++) {
      const nats = shareNats[p * size + n];
      const bid = perNat * nats + fixed;
      if (bid > bids[first + n] && nats > 0) bids[first + n] = Math.max(bids[first + n], Math.min(most, bid));
    }
  }

  /** Sets each slice's subsidy in turn to the one at which it wins just its quota. So it gets the subcarriers that suit it. */
  private subsidise({ sliceOf: slices, least, most }: Quotas): void {
    const { subsidies } = this;
    const { subcarrierCount } = this.problem.slot;
    const [bids, margins] = [floats(subsidies.length * subcarrierCount).fill(-Infinity), floats(subcarrierCount)];
    for (const p of this.bidders) this.raise(bids, (slices[p] + 1) * subcarrierCount, p);
    for (let s = 1; s < subsidies.length; s++) {
      let won = 0;
      for (let n = 0; n < subcarrierCount; n++) {
        let rival = 0;
        for (let t = 0; t < subsidies.length; t++)
          if (t !== s) rival = Math.max(rival, bids[t * subcarrierCount + n] + subsidies[t]);
        margins[n] = rival - bids[s * subcarrierCount + n];
        won += Number(margins[n] < 0);
      }
      const wanted = clamp(won, least[s - 1], most[s - 1]);
      if (wanted === won || wanted === 0) continue;
      const subsidy = (nthLeast(margins, wanted - 1) + nthLeast(margins, Math.min(wanted, subcarrierCount - 1))) / 2;
      if (Number.isFinite(subsidy)) subsidies[s] = subsidy;
    }
  }

  /** Shuts out the slices that are full, and all but those that are short once the `left` subcarriers are all needed. */
  private bar({ least, most }: Quotas, left: number): void {
    const { subsidies, sliceCounts } = this;
    let short = 0;
    for (let s = 0; s < least.length; s++) short += Math.max(0, least[s] - sliceCounts[s + 1]);
    for (let s = 0; s < least.length; s++) {
      if (sliceCounts[s + 1] >= most[s]) subsidies[s + 1] = -Infinity;
      else if (short >= left) subsidies[s + 1] = sliceCounts[s + 1] < least[s] ? this.problem.worth.quotaPenalty : 0;
    }
  }

  /** Every subcarrier to its best bidder, with each bidding as it would at its planned width. */
  open(): void {
    const { counts, sums, problem } = this;
    const { slot, goal, estimate, worth } = problem;
    const { bidders } = this;
    const planned = this.widths.counts;
    for (const p of bidders) {
      const [count, sum] = [Math.max(0, planned[p] - 1), Math.max(0, planned[p] - 1) * worth.usualNats[p]];
      this.linearise(p, count, sum, estimate.value(p, count, sum));
    }
    if (goal.quotas) this.subsidise(goal.quotas);
    for (let n = 0; n < slot.subcarrierCount; n++) {
      if (goal.quotas) this.bar(goal.quotas, slot.subcarrierCount - n);
      const p = this.bestBidder(n, -1, 0);
      slot.owners[n] = p;
      if (p < 0) continue;
      sums[p] += this.natsOn(p, n);
      this.sliceCounts[sliceOf(goal, p) + 1]++;
      // Past its width it bids for what it has, or it would hold far too much against the passes' small steps.
      if (++counts[p] >= planned[p]) this.linearise(p, counts[p], sums[p], estimate.value(p, counts[p], sums[p]));
    }
  }

  /** Passes over the band until few subcarriers move. */
  improve(): void {
    const { counts, sums, values } = this;
    const { slot, estimate } = this.problem;
    for (const p of this.bidders) {
      values[p] = estimate.value(p, counts[p], sums[p]);
      this.linearise(p, counts[p], sums[p], values[p]);
    }
    const fewMoves = slot.subcarrierCount / 16;
    for (let pass = 0; pass < MAX_PASSES && this.pass() > fewMoves; pass++);
  }

  private move(p: number, n: number, change: number, value: number): void {
    this.counts[p] += change;
    this.sliceCounts[sliceOf(this.problem.goal, p) + 1] += change;
    this.sums[p] = this.counts[p] > 0 ? this.sums[p] + change * this.natsOn(p, n) : 0;
    this.values[p] = value;
    this.linearise(p, this.counts[p], this.sums[p], value);
  }

  /** Sets the subsidies to what taking a subcarrier from this slice would do to the quotas. One that is of no use pays no minimum. */
  private fine({ least, most }: Quotas, from: number, isOfUse: boolean): void {
    const { subsidies, sliceCounts } = this;
    const { quotaPenalty } = this.problem.worth;
    const lost = isOfUse && from >= 0 && sliceCounts[from + 1] <= least[from] ? quotaPenalty : 0;
    for (let s = -1; s < least.length; s++) {
      const gained =
        s < 0 ? 0 : sliceCounts[s + 1] >= most[s] ? -Infinity : sliceCounts[s + 1] < least[s] ? quotaPenalty : 0;
      subsidies[s + 1] = s === from ? 0 : gained - lost;
    }
  }

  /** Hands each subcarrier to a phone that gains more than its owner loses. Returns how many moved. */
  private pass(): number {
    const { counts, sums, values } = this;
    const { slot, goal, estimate } = this.problem;
    let moves = 0;
    for (let n = 0; n < slot.subcarrierCount; n++) {
      const owner = slot.owners[n];
      const kept = owner < 0 ? 0 : estimate.value(owner, counts[owner] - 1, sums[owner] - this.natsOn(owner, n));
      const loss = owner < 0 ? 0 : values[owner] - kept;
      if (goal.quotas) this.fine(goal.quotas, sliceOf(goal, owner), loss > 0);
      const p = this.bestBidder(n, owner, Math.max(0, loss));
      const value = p < 0 ? 0 : estimate.value(p, counts[p] + 1, sums[p] + this.natsOn(p, n));
      const isTaken = p >= 0 && value > values[p] && value - values[p] + this.subsidies[sliceOf(goal, p) + 1] > loss;
      if (!isTaken && loss >= 0) continue;
      if (owner >= 0) this.move(owner, n, -1, kept);
      if (isTaken) this.move(p, n, 1, value);
      slot.owners[n] = isTaken ? p : -1;
      moves++;
    }
    return moves;
  }
}

export function scatterBlocks(problem: Problem, widths: Widths): void {
  const scatter = new Scatter(problem, widths);
  scatter.open();
  // At the worst rate this is only a start, and a better one ends no better.
  if (!problem.rules.isWorst) scatter.improve();
}
