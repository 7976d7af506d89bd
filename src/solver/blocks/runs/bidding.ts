import { floats, integers } from '../../scratch.js';
import type { Widths } from '../widths.js';
import type { Band, Run } from './band.js';
import { Cuts, FINE_SIZE } from './cuts.js';

/** A bid spans this many cuts one by one, and more of them only in growing steps. */
const NEAR_CUTS = 12;
/** Of the price, what a subcarrier that is set free is expected to bring once the neighbours have spread over it. */
const REGAINED = 0.8;
/** An uplink user bids for no more than this many times its own width, or the usual one. Its edges move on from there. */
const MOST_GROWTH = 2;

/** Finds the run that gains a user the most, after paying those that it cuts for what they lose. */
export class Bidding {
  first = 0;
  end = 0;
  private readonly cuts: Cuts;
  /** Per cut: the worst rate up to the next, the run that it lies inside or −1, and the runs that end by it. */
  private readonly minima: Float64Array;
  private readonly inside: Int32Array;
  private readonly ended: Int32Array;
  /** Per cut: what the others keep before it, and what they lose to a bid from the band's start to it. */
  private readonly kept: Float64Array;
  private readonly lost: Float64Array;
  /** Per cut: the most that a bid from the band's start could gain, by ending there or later. */
  private readonly prospects: Float64Array;
  /** Per place in the band: what the run that it lies inside is worth up to it, and from it. NaN until needed. */
  private readonly heads: Float64Array;
  private readonly tails: Float64Array;
  private readonly regained: number;
  private pricedRuns: readonly Run[] | undefined = undefined;

  constructor(
    private readonly band: Band,
    private readonly widths: Widths,
  ) {
    const length = band.size + 1;
    this.cuts = new Cuts(band, widths.chosen.length);
    this.inside = integers(length);
    this.ended = integers(length);
    this.minima = floats(length);
    this.kept = floats(length);
    this.lost = floats(length);
    this.prospects = floats(length);
    this.heads = floats(length).fill(NaN);
    this.tails = floats(length);
    this.regained = band.problem.rules.isWorst ? 0 : REGAINED * widths.price;
  }

  /** For a run that is new, or has moved. */
  forget({ first, end }: Run): void {
    this.heads.fill(NaN, first, end);
  }

  /** What a run is worth above what others would make of its subcarriers. */
  surplusOf({ first, end, value }: Run): number {
    return Math.max(1e-300, value - this.regained * (end - first));
  }

  /** Works out what each cut would cost the other users. */
  private price(k: number): void {
    const { band, inside, ended, kept, lost, heads, tails } = this;
    const { places, count } = this.cuts;
    const { runs } = band;
    let passed = 0;
    for (let c = 0, i = 0; c < count; c++) {
      const n = places[c];
      for (; i < runs.length && runs[i].end <= n; i++) passed += runs[i].k === k ? 0 : runs[i].value;
      ended[c] = i;
      inside[c] = -1;
      kept[c] = lost[c] = passed;
      if (i === runs.length || runs[i].first >= n || runs[i].k === k) continue;
      const run = runs[i];
      if (Number.isNaN(heads[n])) {
        heads[n] = Math.max(0, band.valueOf(run.k, run.first, n));
        tails[n] = Math.max(0, band.valueOf(run.k, n, run.end));
      }
      inside[c] = i;
      kept[c] += heads[n];
      lost[c] += run.value - tails[n];
    }
  }

  /** Works out what the band from each cut on holds for this user. */
  private survey(k: number, steepest: number): void {
    const { band, lost, minima, prospects } = this;
    const { places, count } = this.cuts;
    const { sums, size, hasMinima } = band;
    let most = -Infinity;
    for (let c = count - 1; c >= 0; c--) {
      if (hasMinima && c + 1 < count) minima[c] = band.leastNats(k, places[c], places[c + 1]);
      const gain = steepest * sums[k * (size + 1) + places[c]] - lost[c];
      if (gain > most) most = gain;
      prospects[c] = most;
    }
  }

  /** What the weakest holder would lose, if a newcomer must take its grant. */
  private entryPrice(): number {
    const { runs, problem } = this.band;
    let least = runs.length >= problem.goal.maxUsers ? Infinity : 0;
    for (let i = 0; i < runs.length; i++) least = Math.min(least, this.surplusOf(runs[i]));
    return least;
  }

  /** Leaves a user's best run in `first` and `end`. Returns whether it promises a gain. */
  bid(k: number): boolean {
    const { band, inside, ended, kept, lost, heads, tails, minima, prospects, regained } = this;
    const { problem, runs, sums, size, hasMinima } = band;
    const { rules, worth, slot } = problem;
    const { isWorst } = rules;
    const isUplink = slot.link.ownBudgets;
    const steepest = worth.steepest(k);
    const backlog = slot.backlogNats[k];
    const row = k * (size + 1);
    this.cuts.list(k, this.widths.counts[k]);
    const { places, count } = this.cuts;
    const own = band.runOf(k);
    // In a narrow band, all users that have no run meet the same cuts at the same costs.
    if (own || runs !== this.pricedRuns) this.price(k);
    this.pricedRuns = own || size > FINE_SIZE ? undefined : runs;
    this.survey(k, steepest);
    const ownFirst = own ? own.first : 0;
    const ownEnd = own ? own.end : 0;
    const freed = regained * (ownEnd - ownFirst);
    const entry = own ? 0 : this.entryPrice();
    const usualWidth = Math.max(ownEnd - ownFirst, this.widths.counts[k], size / (runs.length + 1));
    const reach = isUplink && size > FINE_SIZE ? MOST_GROWTH * usualWidth : size;
    let best = (own ? own.value : 0) + band.leastGain;
    let hasBid = false;
    for (let a = 0; a + 1 < count; a++) {
      const first = places[a];
      // An uplink's power makes a run worth more than the sum of its rates, so that sum bounds nothing there.
      const credit = isUplink ? Infinity : kept[a] + freed - steepest * sums[row + first];
      let least = Infinity;
      for (
        let b = a + 1, last = a;
        b < count && prospects[b] + credit > best;
        b += b - a < NEAR_CUTS || b + 1 === count ? 1 : Math.min((b - a) >> 2, count - 1 - b)
      ) {
        for (; hasMinima && last < b; last++) if (minima[last] < least) least = minima[last];
        const end = places[b];
        if (least === 0 || (end - first > reach && b > a + 1)) break;
        const summed = isWorst ? least * (end - first) : sums[row + end] - sums[row + first];
        let loss = lost[b] - kept[a];
        if (inside[a] >= 0 && inside[a] === inside[b]) {
          // A run that is cut in two keeps one side.
          const run = runs[inside[a]];
          loss +=
            heads[first] > tails[end]
              ? tails[end] - regained * (run.end - end)
              : heads[first] - regained * (first - run.first);
        } else if (
          loss >=
          steepest * (isWorst && !isUplink ? Math.min(backlog, least * (size - first)) : backlog) + freed
        )
          break;
        if (end <= ownFirst || first >= ownEnd) loss -= freed;
        if (entry > 0 && ended[b] - ended[a] <= Number(inside[a] >= 0)) loss += entry;
        if (isUplink || steepest * summed - loss > best) {
          const nats = problem.estimate.nats(k, end - first, summed);
          const gain = steepest * nats - loss > best ? worth.value(k, nats, end - first) - loss : 0;
          if (gain > best && !(ownFirst === first && ownEnd === end)) {
            best = gain;
            hasBid = true;
            this.first = first;
            this.end = end;
          }
        }
        if (summed >= 2 * backlog) break;
      }
    }
    return hasBid;
  }
}
