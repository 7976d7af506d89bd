import { widthOf } from '../../../model/rules.js';
import { floats, integers } from '../../scratch.js';
import type { Problem } from '../problem.js';
import { estimatedValue } from './estimate.js';
import type { Widths } from './widths.js';

const MAX_SWEEPS = 3;

/** A contiguous block: the subcarriers from `first` up to `end`. */
interface Run {
  k: number;
  first: number;
  end: number;
  value: number;
}

/** Contiguous blocks over prefix sums: each user takes its best free run, and then the edges between them are moved. */
class Runs {
  /** In the order of the band. */
  readonly runs: Run[] = [];
  /** [user][subcarrier + 1]: the sum of the rates before it. A row is filled when its user is first placed. */
  private readonly sums: Float64Array;
  private readonly stack: Int32Array;
  private readonly size: number;

  constructor(private readonly problem: Problem) {
    const { userCount, subcarrierCount } = problem.slot;
    this.size = subcarrierCount;
    this.sums = floats(userCount * (subcarrierCount + 1));
    this.stack = integers(subcarrierCount + 1);
  }

  private leastNats(k: number, first: number, end: number): number {
    const { shareNats } = this.problem.block;
    let least = Infinity;
    for (let at = k * this.size + first; at < k * this.size + end; at++)
      if (shareNats[at] < least) least = shareNats[at];
    return least;
  }

  /** −Infinity for a run that holds a subcarrier with no report. */
  private valueOf(k: number, first: number, end: number): number {
    if (end <= first) return 0;
    const row = k * (this.size + 1);
    const least = this.leastNats(k, first, end);
    if (least === 0) return -Infinity;
    const nats = this.problem.rules.isWorst ? (end - first) * least : this.sums[row + end] - this.sums[row + first];
    return estimatedValue(this.problem, k, end - first, nats);
  }

  /** Calls `offer` with each run in a gap that cannot be widened without a worse subcarrier, and that worst rate. */
  private eachPlateau(
    k: number,
    from: number,
    to: number,
    offer: (first: number, end: number, nats: number) => void,
  ): void {
    const { stack } = this;
    const { shareNats } = this.problem.block;
    const row = k * this.size;
    for (let n = from, depth = 0; n <= to; stack[depth++] = n++) {
      const nats = n < to ? shareNats[row + n] : 0;
      while (depth > 0 && shareNats[row + stack[depth - 1]] >= nats) {
        const least = shareNats[row + stack[--depth]];
        if (least > nats) offer(depth > 0 ? stack[depth - 1] + 1 : from, n, least);
      }
    }
  }

  /** Gives a user its best free run of about `count` subcarriers. One that would leave a sliver beside it counts for less. */
  place(k: number, count: number, price: number): void {
    const { problem, runs, sums, size } = this;
    const { shareNats } = problem.block;
    const row = k * (size + 1);
    sums[row] = 0;
    for (let n = 0; n < size; n++)
      sums[row + n + 1] = sums[row + n] + widthOf(problem.rules, n) * shareNats[k * size + n];
    let [best, bestFirst, bestEnd, at] = [0, 0, 0, 0];
    let [gap, from, to] = [0, 0, 0];
    const offer = (first: number, end: number, nats: number): void => {
      if (nats > best) [best, bestFirst, bestEnd, at] = [nats, first, end, gap];
    };
    const offerPlateau = (first: number, end: number, least: number): void => {
      const width = Math.min(end - first, 2 * count);
      offer(
        end === to ? end - width : first,
        end === to ? end : first + width,
        least * width * (width > count ? (count / width) ** 0.5 : 1),
      );
    };
    for (; gap <= runs.length; gap++) {
      from = gap > 0 ? runs[gap - 1].end : 0;
      to = gap < runs.length ? runs[gap].first : size;
      if (problem.rules.isWorst) this.eachPlateau(k, from, to, offerPlateau);
      else
        for (let first = from, end = from + 1; end <= to; end++) {
          if (shareNats[k * size + end - 1] === 0) first = end;
          else if (end - first > count) first++;
          const isFlush = first === from || end === to || price === 0;
          offer(first, end, (sums[row + end] - sums[row + first]) * (isFlush ? 1.1 : 1));
        }
    }
    const value = this.valueOf(k, bestFirst, bestEnd);
    if (value > 0) runs.splice(at, 0, { k, first: bestFirst, end: bestEnd, value });
  }

  /** Tries `left` up to `end` and `right` from `first`. Either may be missing, at the band's edge. */
  private tryEdge(left: Run | undefined, right: Run | undefined, end: number, first: number): boolean {
    if (end > first || end < (left?.first ?? 0) || first > (right?.end ?? this.size)) return false;
    const leftValue = !left ? 0 : end === left.end ? left.value : this.valueOf(left.k, left.first, end);
    const rightValue = !right ? 0 : first === right.first ? right.value : this.valueOf(right.k, first, right.end);
    const before = (left?.value ?? 0) + (right?.value ?? 0);
    if (!(leftValue + rightValue > before + 1e-12 * this.problem.worth.scale)) return false;
    if (left) [left.end, left.value] = [end, leftValue];
    if (right) [right.first, right.value] = [first, rightValue];
    return true;
  }

  /** Moves the edge between two neighbours, in steps that halve. Returns whether it moved. */
  private moveEdge(left: Run | undefined, right: Run | undefined): boolean {
    let hasMoved = false;
    const span = (right?.end ?? this.size) - (left?.first ?? 0);
    for (let step = Math.max(1, span >> 2); step > 0; ) {
      const [end, first] = [left?.end ?? 0, right?.first ?? this.size];
      const isApart = end < first || !left || !right || this.problem.rules.isWorst;
      const moved =
        (left && this.tryEdge(left, right, end + step, right ? Math.max(first, end + step) : first)) ||
        (right && this.tryEdge(left, right, left ? Math.min(end, first - step) : end, first - step)) ||
        (isApart && left && this.tryEdge(left, right, end - step, first)) ||
        (isApart && right && this.tryEdge(left, right, end, first + step));
      if (moved) hasMoved = true;
      else step >>= 1;
    }
    return hasMoved;
  }

  /** Returns whether any edge moved. */
  sweep(): boolean {
    const { runs } = this;
    let hasMoved = false;
    for (let i = 0; i <= runs.length; i++) {
      if (this.moveEdge(runs[i - 1], runs[i])) hasMoved = true;
      if (i > 0 && runs[i - 1].first === runs[i - 1].end) runs.splice(--i, 1);
    }
    return hasMoved;
  }

  get idleCount(): number {
    return this.runs.reduce((left, { first, end }) => left - (end - first), this.size);
  }
}

export function placeRuns(problem: Problem, { seated, counts, price }: Widths): void {
  const { slot, rules, worth } = problem;
  const band = new Runs(problem);
  for (const k of seated) band.place(k, counts[k], price);
  for (let sweep = 0; sweep < MAX_SWEEPS && band.sweep(); sweep++);
  // Under the worst subcarrier's rate, deep fades leave gaps that a flat band did not foresee.
  const placed = new Set(band.runs.map(({ k }) => k));
  const waiting = Array.from(counts.keys()).filter((k) => worth.bandNats[k] > 0 && !placed.has(k));
  waiting.sort(
    (a, b) =>
      worth.value(b, worth.bandNats[b] / slot.subcarrierCount, 1) -
      worth.value(a, worth.bandNats[a] / slot.subcarrierCount, 1),
  );
  for (const k of waiting) {
    if (band.runs.length >= rules.maxUsers || band.idleCount === 0) break;
    band.place(k, slot.subcarrierCount, 0);
  }
  slot.owners.fill(-1);
  for (const { k, first, end } of band.runs) slot.owners.fill(k, first, end);
}
