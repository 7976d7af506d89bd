import { floats, integers } from '../../scratch.js';
import type { Problem } from '../problem.js';
import { Band, type Run } from './band.js';
import { estimatedValue } from './estimate.js';
import type { Widths } from './widths.js';

const MAX_PASSES = 2;
/** In a wider band, a bid starts and ends only at about this many places, and at the edges of present blocks. */
const MAX_CUTS = 12;
const FINE_SIZE = 25;
/** A bid spans this many of those places one by one, and more of them only in growing steps. */
const NEAR_CUTS = 12;
/** Of the price, what a subcarrier that is set free is expected to bring once the neighbours have spread over it. */
const REGAINED = 0.8;

/** Each user in turn bids for the run that gains the most, after paying those that it cuts for what they lose. */
class Auction {
  private readonly cuts: Int32Array;
  private readonly isCut: Int32Array;
  private readonly stack: Int32Array;
  /** Per cut: the worst rate up to the next, and the run that holds the subcarrier after it, and before it, or −1. */
  private readonly minima: Float64Array;
  private readonly after: Int32Array;
  private readonly before: Int32Array;
  /** Per cut: the value of the runs that a bid from the band's start to it would cut, and of what they would keep. */
  private readonly entered: Float64Array;
  private readonly passed: Float64Array;
  /** Per place in the band: what the run that it lies inside is worth up to it, and from it. NaN until needed. */
  private readonly heads: Float64Array;
  private readonly tails: Float64Array;
  /** By width: the most that an uplink's power adds to a run's rate at one share. */
  private readonly boosts: Float64Array;
  private readonly regained: number;
  private first = 0;
  private end = 0;

  constructor(
    private readonly band: Band,
    price: number,
  ) {
    const { size, problem } = band;
    const places = (): Int32Array => integers(size + 1);
    const values = (): Float64Array => floats(size + 1);
    [this.cuts, this.isCut, this.stack, this.after, this.before] = [places(), places(), places(), places(), places()];
    [this.minima, this.entered, this.passed] = [values(), values(), values()];
    [this.heads, this.tails, this.boosts] = [values().fill(NaN), values().fill(NaN), values().fill(0)];
    for (let width = 1; problem.slot.link.ownBudgets && width <= size; width++)
      this.boosts[width] = width * Math.log(size / width);
    this.regained = problem.rules.isWorst ? 0 : REGAINED * price;
  }

  /** Marks the ends of a user's largest plateaus: the runs that cannot be widened without a worse subcarrier. */
  private markPlateaus(k: number): void {
    const { stack, isCut } = this;
    const { size, problem } = this.band;
    const { shareNats } = problem.block;
    const row = k * size;
    // The best of each part of the band, since those in one place are all alike.
    const parts = Math.max(MAX_CUTS >> 1, this.band.runs.length);
    const { minima: areas, before: firsts, after: ends } = this;
    areas.fill(0, 0, parts);
    for (let n = 0, depth = 0; n <= size; stack[depth++] = n++) {
      const nats = n < size ? shareNats[row + n] : 0;
      while (depth > 0 && shareNats[row + stack[depth - 1]] >= nats) {
        const least = shareNats[row + stack[--depth]];
        const first = depth > 0 ? stack[depth - 1] + 1 : 0;
        const part = (((first + n) * parts) / (2 * size)) | 0;
        if (least * (n - first) <= areas[part]) continue;
        areas[part] = least * (n - first);
        firsts[part] = first;
        ends[part] = n;
      }
    }
    for (let part = 0; part < parts; part++) if (areas[part] > 0) isCut[firsts[part]] = isCut[ends[part]] = 1;
  }

  /** Lists the places at which a user's bid may start and end, with what lies between them. Returns their number. */
  private listCuts(k: number, width: number): number {
    const { band, cuts, isCut, after, before, entered, passed } = this;
    const { size, runs } = band;
    isCut.fill(Number(size <= FINE_SIZE));
    if (size > FINE_SIZE) {
      if (band.hasMinima) this.markPlateaus(k);
      if (!band.problem.rules.isWorst) for (let i = 0; i < MAX_CUTS; i++) isCut[Math.round((i * size) / MAX_CUTS)] = 1;
      isCut[0] = isCut[size] = 1;
      const isNarrow = width > 0 && width * MAX_CUTS < size;
      for (let i = 0; i < runs.length; i++) {
        isCut[runs[i].first] = isCut[runs[i].end] = 1;
        if (isNarrow) isCut[Math.min(size, runs[i].end + width)] = 1;
      }
      if (isNarrow) isCut[width] = 1;
    }
    let count = 0;
    for (let n = 0; n <= size; n++) if (isCut[n]) cuts[count++] = n;
    for (let c = 0, i = 0, total = 0; c < count; c++) {
      const n = cuts[c];
      for (; i < runs.length && runs[i].end <= n; i++) total += runs[i].k === k ? 0 : runs[i].value;
      const isInside = i < runs.length && runs[i].first < n && runs[i].k !== k;
      after[c] = isInside ? i : -1;
      before[c] = i;
      passed[c] = total;
      entered[c] = total + (isInside ? runs[i].value : 0);
      if (band.hasMinima && c + 1 < count) this.minima[c] = band.leastNats(k, n, cuts[c + 1]);
    }
    return count;
  }

  private head(c: number): number {
    if (this.after[c] < 0) return 0;
    const [run, n] = [this.band.runs[this.after[c]], this.cuts[c]];
    if (Number.isNaN(this.heads[n])) this.heads[n] = Math.max(0, this.band.valueOf(run.k, run.first, n));
    return this.heads[n];
  }

  private tail(c: number): number {
    if (this.after[c] < 0) return 0;
    const [run, n] = [this.band.runs[this.after[c]], this.cuts[c]];
    if (Number.isNaN(this.tails[n])) this.tails[n] = Math.max(0, this.band.valueOf(run.k, n, run.end));
    return this.tails[n];
  }

  /** Leaves a user's best run in `first` and `end`. Returns whether it promises a gain. */
  private bid(k: number, width: number): boolean {
    const { band, cuts, after, before, entered, passed, minima, boosts, regained } = this;
    const { problem, runs, sums, size } = band;
    const { rules, worth, slot } = problem;
    const count = this.listCuts(k, width);
    const own = runs.find((run) => run.k === k);
    let seat = 0;
    if (!own && runs.length >= rules.maxUsers)
      seat = runs.reduce((least, run) => Math.min(least, this.surplusOf(run)), Infinity);
    const steepest = worth.steepest(k);
    const backlog = slot.backlogNats[k];
    const row = k * (size + 1);
    let best = (own ? own.value : 0) + band.leastGain;
    let hasBid = false;
    for (let a = 0; a + 1 < count; a++) {
      const first = cuts[a];
      const head = this.head(a);
      let least = Infinity;
      for (
        let b = a + 1, last = a;
        b < count;
        b += b - a < NEAR_CUTS || b + 1 === count ? 1 : Math.min((b - a) >> 2, count - 1 - b)
      ) {
        for (; band.hasMinima && last < b; last++) least = Math.min(least, minima[last]);
        if (least === 0) break;
        const end = cuts[b];
        const nats = rules.isWorst ? least * (end - first) : sums[row + end] - sums[row + first];
        const most = steepest * Math.min(backlog, nats + boosts[end - first]);
        const cutValue = entered[b] - passed[a];
        // Those that it passes whole lose all, and a wider bid only passes more.
        if (steepest * backlog <= passed[b] - entered[a]) break;
        const isSplit = after[a] >= 0 && after[a] === after[b];
        const tail = this.tail(b);
        let loss = cutValue - (isSplit ? Math.max(head, tail) : head + tail);
        if (isSplit) loss -= regained * (head > tail ? runs[after[a]].end - end : first - runs[after[a]].first);
        if (own && (end <= own.first || first >= own.end)) loss -= regained * (own.end - own.first);
        if (seat > 0 && before[b] - before[a] <= Number(after[a] >= 0)) loss += seat;
        if (most - loss > best) {
          const gain = estimatedValue(problem, k, end - first, nats) - loss;
          if (gain > best && !(own && own.first === first && own.end === end)) {
            best = gain;
            hasBid = true;
            this.first = first;
            this.end = end;
          }
        }
        if (nats >= 2 * backlog) break;
      }
    }
    return hasBid;
  }

  private surplusOf({ first, end, value }: Run): number {
    return Math.max(1e-300, value - this.regained * (end - first));
  }

  /** Gives a user the run that it bid for. One that is cut in two keeps its better side. */
  private take(k: number): void {
    const { band, first, end } = this;
    const runs: Run[] = [];
    const taken = { k, first, end, value: band.valueOf(k, first, end) };
    let isPlaced = false;
    for (const run of band.runs) {
      if (run.k === k) continue;
      let kept = { k: run.k, first: run.first, end: run.end, value: run.value };
      if (run.end > first && run.first < end) {
        const [head, tail] = [band.valueOf(run.k, run.first, first), band.valueOf(run.k, end, run.end)];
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
    if (runs.length > band.problem.rules.maxUsers) {
      const weakest = runs.reduce((a, b) =>
        a === taken || (b !== taken && this.surplusOf(b) < this.surplusOf(a)) ? b : a,
      );
      runs.splice(runs.indexOf(weakest), 1);
    }
    band.runs = runs;
  }

  /** Returns whether the bid, once the edges that it disturbed have settled, was a gain. */
  improve(k: number, width: number): boolean {
    const { band } = this;
    if (!this.bid(k, width)) return false;
    const [old, total] = [band.runs, band.total()];
    this.take(k);
    const { runs } = band;
    for (let i = 0, j = 0; i <= runs.length; i++) {
      const [left, right] = [runs[i - 1] as Run | undefined, runs[i] as Run | undefined];
      for (; j < old.length && old[j].first < (right ? right.first : Infinity); j++);
      const isSame =
        old[j]?.k === right?.k &&
        old[j]?.first === right?.first &&
        old[j - 1]?.k === left?.k &&
        old[j - 1]?.end === left?.end;
      if (!isSame) band.moveEdge(i);
    }
    band.dropEmpty();
    if (!(band.total() > total + band.leastGain)) {
      band.runs = old;
      return false;
    }
    this.heads.fill(NaN);
    this.tails.fill(NaN);
    return true;
  }
}

/** The seated users side by side, each at its width, where it is best among those that are still to be placed. */
function deal(band: Band, { seated, counts, usualNats }: Widths): void {
  const { sums, size } = band;
  const waiting = seated.slice();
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
  const { slot, worth, rules } = problem;
  const band = new Band(problem);
  // Under the worst subcarrier's rate, a flat band says little of where a block can lie.
  if (!rules.isWorst) deal(band, widths);
  const auction = new Auction(band, widths.price);
  const bidders = widths.seated.slice();
  for (let k = 0; k < slot.userCount; k++) if (worth.bandNats[k] > 0 && widths.counts[k] === 0) bidders.push(k);
  for (let turn = 0, quiet = 0; quiet < bidders.length && turn < MAX_PASSES * bidders.length; turn++) {
    const k = bidders[turn % bidders.length];
    quiet = auction.improve(k, widths.counts[k]) ? 0 : quiet + 1;
  }
  slot.owners.fill(-1);
  for (const { k, first, end } of band.runs) slot.owners.fill(k, first, end);
}
