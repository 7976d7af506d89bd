import type { Problem } from '../problem.js';
import { biddersOf, type Widths } from '../widths.js';
import { Band, type Run } from './band.js';
import { Bidding } from './bidding.js';

/** Every user bids once, and up to this many bid again. Among many blocks at their mean rate, a second bid finds little. */
const SECOND_BIDS = 32;
/** Nor does one bid again to whom the whole band is worth less than this share of what it is worth to another. */
const NEGLIGIBLE = 1e-3;

/** Each user in turn bids for a run, and keeps it if that is a gain for all together. */
class Auction {
  private readonly bidding: Bidding;

  constructor(
    private readonly band: Band,
    widths: Widths,
  ) {
    this.bidding = new Bidding(band, widths);
  }

  /** Gives a user the run that it bid for. One that is cut in two keeps its better side. */
  private take(k: number): void {
    const { band, bidding } = this;
    const { first, end } = bidding;
    const runs: Run[] = [];
    const taken = { k, first, end, value: band.valueOf(k, first, end) };
    let isPlaced = false;
    for (const run of band.runs) {
      if (run.k === k) continue;
      let kept = { k: run.k, first: run.first, end: run.end, value: run.value };
      if (run.end > first && run.first < end) {
        const head = band.valueOf(run.k, run.first, first);
        const tail = band.valueOf(run.k, end, run.end);
        kept =
          head >= tail
            ? { k: run.k, first: run.first, end: first, value: head }
            : { k: run.k, first: end, end: run.end, value: tail };
      }
      if (!(kept.value > 0)) continue;
      if (!isPlaced && kept.first >= end) isPlaced = runs.push(taken) > 0;
      runs.push(kept);
    }
    if (!isPlaced) runs.push(taken);
    if (runs.length > band.problem.goal.maxUsers) {
      const weakest = runs.reduce((a, b) =>
        a === taken || (b !== taken && bidding.surplusOf(b) < bidding.surplusOf(a)) ? b : a,
      );
      runs.splice(runs.indexOf(weakest), 1);
    }
    band.runs = runs;
  }

  /** Returns whether the bid, once the edges that it disturbed have settled, was a gain. */
  improve(k: number): boolean {
    const { band, bidding } = this;
    if (!bidding.bid(k)) return false;
    const old = band.runs;
    const total = band.total();
    this.take(k);
    const { runs } = band;
    for (let i = 0, j = 0; i <= runs.length; i++) {
      for (; j < old.length && (i === runs.length || old[j].first < runs[i].first); j++);
      const isRightSame =
        i === runs.length || (j < old.length && old[j].k === runs[i].k && old[j].first === runs[i].first);
      const isLeftSame =
        i === 0 ? j === 0 : j > 0 && old[j - 1].k === runs[i - 1].k && old[j - 1].end === runs[i - 1].end;
      if (!isRightSame || !isLeftSame) band.moveEdge(i);
    }
    band.dropEmpty();
    if (!(band.total() > total + band.leastGain)) band.runs = old;
    for (let i = 0, j = 0; i < band.runs.length; i++) {
      const run = band.runs[i];
      for (; j < old.length && old[j].first < run.first; j++);
      if (j === old.length || old[j].k !== run.k || old[j].first !== run.first || old[j].end !== run.end)
        bidding.forget(run);
    }
    return band.runs !== old;
  }
}

/** The chosen users side by side, each at its width, where it is best among those that are still to be placed. */
function deal(band: Band, { chosen, counts }: Widths): void {
  const { sums, size } = band;
  const { usualNats } = band.problem.worth;
  const waiting = chosen.slice();
  for (let first = 0; waiting.length > 0 && first < size; ) {
    let [next, best] = [0, -1];
    for (let i = 0; i < waiting.length; i++) {
      const k = waiting[i];
      const end = Math.min(size, first + counts[k]);
      const merit = (sums[k * (size + 1) + end] - sums[k * (size + 1) + first]) / counts[k] / usualNats[k];
      if (merit > best) [next, best] = [i, merit];
    }
    const [k] = waiting.splice(next, 1);
    const end = Math.min(size, first + counts[k]);
    const value = band.valueOf(k, first, end);
    if (value > 0) band.runs.push({ k, first, end, value });
    first = end;
  }
  for (let i = 0; i <= band.runs.length; i++) band.moveEdge(i);
  band.dropEmpty();
}

export function placeRuns(problem: Problem, widths: Widths): void {
  const { slot, goal, rules, worth } = problem;
  const band = new Band(problem);
  // Under the worst subcarrier's rate, a flat band says little of where a block can lie. But bids are blind to quotas.
  if (!rules.isWorst || goal.quotas) deal(band, widths);
  const auction = new Auction(band, widths);
  const bidders = biddersOf(problem, widths);
  const turns = bidders.length + Math.min(bidders.length, rules.isWorst ? Infinity : SECOND_BIDS);
  for (let turn = 0, quiet = 0; quiet < bidders.length && turn < turns; turn++) {
    const k = bidders[turn % bidders.length];
    const bids = turn < bidders.length || worth.steepest(k) * worth.bandNats[k] > NEGLIGIBLE * worth.scale;
    quiet = bids && auction.improve(k) ? 1 : quiet + 1;
  }
  for (let n = 0, i = 0; n < band.size; n++) {
    if (i < band.runs.length && band.runs[i].end === n) i++;
    slot.owners[n] = i < band.runs.length && band.runs[i].first <= n ? band.runs[i].k : -1;
  }
}
