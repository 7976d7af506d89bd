import { sortFalling, sum } from '../../model/vectors.js';
import { floats, integers, zeros } from '../scratch.js';
import { newSliceCounts, type Problem, quotaFineOf, sliceOf } from './problem.js';

/** A block grows by this share of its width at a time, so that the steps do not grow with the band. */
const GROWTH = 0.35;

export interface Widths {
  /** Per phone, or 0 for one that gets no grant. */
  counts: Int32Array;
  /** The phones that may have one, and those that do, the most valuable per subcarrier first. */
  candidates: readonly number[];
  chosen: number[];
  /** What the last subcarrier was worth, and all of them. */
  price: number;
  total: number;
}

/** A max-heap of users by their keys. */
class Queue {
  private readonly heap: number[] = [];

  constructor(private readonly keys: Float64Array) {}

  push(k: number): void {
    const { heap, keys } = this;
    let i = heap.length;
    for (; i > 0 && keys[heap[(i - 1) >> 1]] < keys[k]; i = (i - 1) >> 1) heap[i] = heap[(i - 1) >> 1];
    heap[i] = k;
  }

  pop(): number {
    const { heap, keys } = this;
    if (heap.length === 0) return -1;
    const top = heap[0];
    const last = heap.pop() as number;
    let i = 0;
    for (let child = 1; child < heap.length; child = 2 * i + 1) {
      if (child + 1 < heap.length && keys[heap[child + 1]] > keys[heap[child]]) child++;
      if (keys[heap[child]] <= keys[last]) break;
      heap[i] = heap[child];
      i = child;
    }
    if (heap.length > 0) heap[i] = last;
    return top;
  }
}

/** The widest block that a phone's reports allow. */
function widestOf({ slot, block, rules }: Problem, p: number): number {
  let [widest, run] = [0, 0];
  for (let at = p * slot.subcarrierCount; at < (p + 1) * slot.subcarrierCount; at++) {
    run = block.shareNats[at] > 0 ? run + 1 : rules.isContiguous ? 0 : run;
    widest = Math.max(widest, run);
  }
  return widest;
}

/** Deals out the band as if it were flat, each step to the phone that gains the most per subcarrier. Minimums go first. */
function deal(
  problem: Problem,
  phones: readonly number[],
  widest: Int32Array,
  widths: Widths,
  values: Float64Array,
): void {
  const { slot, goal, estimate, worth } = problem;
  const { counts } = widths;
  const [gains, nextValues, steps] = [floats(slot.userCount), floats(slot.userCount), integers(slot.userCount)];
  const sliceCounts = newSliceCounts(goal);
  const queue = new Queue(gains);
  let [left, bounds] = [slot.subcarrierCount, goal.quotas?.least];
  const roomOf = (p: number): number => {
    const room = Math.min(left, widest[p] - counts[p]);
    if (!bounds) return room;
    const slice = sliceOf(goal, p);
    return slice >= 0 ? Math.min(room, bounds[slice] - sliceCounts[slice]) : bounds === goal.quotas?.least ? 0 : room;
  };
  const offer = (p: number): void => {
    // A value that starts convex, as a sigmoid's does, shows its best gain only over a longer first step.
    const longest = counts[p] > 0 ? Math.min(roomOf(p), Math.ceil(GROWTH * counts[p])) : roomOf(p);
    gains[p] = 0;
    for (let step = counts[p] > 0 ? longest : 1; step <= longest && step > 0; step *= 2) {
      const value = estimate.value(p, counts[p] + step, (counts[p] + step) * worth.usualNats[p]);
      if (!((value - values[p]) / step > gains[p] * (1 + 1e-6))) break;
      gains[p] = (value - values[p]) / step;
      nextValues[p] = value;
      steps[p] = step;
    }
    if (gains[p] > 0) queue.push(p);
  };
  counts.fill(0);
  values.fill(0);
  for (let round = bounds ? 2 : 1; round > 0; round--, bounds = goal.quotas?.most) {
    for (const p of phones) offer(p);
    for (let p = queue.pop(); p >= 0 && left > 0; p = queue.pop()) {
      if (steps[p] <= roomOf(p)) {
        counts[p] += steps[p];
        left -= steps[p];
        if (sliceOf(goal, p) >= 0) sliceCounts[sliceOf(goal, p)] += steps[p];
        values[p] = nextValues[p];
        widths.price = gains[p];
      }
      offer(p);
    }
  }
  if (left > 0) widths.price = 0;
  widths.total = sum(values) - quotaFineOf(problem, sliceCounts);
}

/** Adds to the surplus of the phone that can best fill each slice's minimum, so that the slice keeps a grant. */
function favourMinimums(
  problem: Problem,
  phones: readonly number[],
  widest: Int32Array,
  surpluses: Float64Array,
): void {
  const { goal, slot, worth } = problem;
  goal.quotas?.least.forEach((least, slice) => {
    const fillOf = (p: number): number =>
      Math.min(least, widest[p], Math.ceil(slot.backlogNats[p] / worth.usualNats[p]));
    const members = least > 0 ? phones.filter((p) => sliceOf(goal, p) === slice) : [];
    const [best] = members.sort((a, b) => fillOf(b) - fillOf(a) || surpluses[b] - surpluses[a]);
    if (best !== undefined) surpluses[best] += worth.quotaPenalty * fillOf(best);
  });
}

/** Which of these phones get a grant, and about how wide a block. */
export function widthsOf(problem: Problem, candidates: readonly number[]): Widths {
  const { slot, goal } = problem;
  const [values, surpluses, widest] = [zeros(slot.userCount), floats(slot.userCount), integers(slot.userCount)];
  const widths: Widths = { counts: integers(slot.userCount), candidates, chosen: [], price: 0, total: 0 };
  const { counts } = widths;
  for (const p of candidates) widest[p] = widestOf(problem, p);
  // The grants go to the greatest surpluses. Each cut lowers the price, which favours wider blocks, so it goes in halves.
  for (let phones = candidates; ; ) {
    deal(problem, phones, widest, widths, values);
    widths.chosen = candidates.filter((p) => counts[p] > 0);
    if (widths.chosen.length <= goal.maxUsers) break;
    for (const p of phones) surpluses[p] = counts[p] > 0 ? values[p] - widths.price * counts[p] : -problem.worth.scale;
    favourMinimums(problem, phones, widest, surpluses);
    phones = sortFalling(phones.slice(), surpluses, 0).slice(0, (widths.chosen.length + goal.maxUsers) >> 1);
  }
  const densities = floats(slot.userCount);
  for (const p of widths.chosen) densities[p] = values[p] / counts[p];
  sortFalling(widths.chosen, densities, 0);
  return widths;
}

/** The chosen phones, and then the other candidates, the keenest first. Each may still be the best on some subcarriers. */
export function biddersOf({ slot, estimate, worth }: Problem, { chosen, candidates, counts }: Widths): number[] {
  const keenness = floats(slot.userCount);
  const others: number[] = [];
  for (const p of candidates) {
    if (counts[p] > 0) continue;
    others.push(p);
    keenness[p] = estimate.value(p, 1, worth.usualNats[p]);
  }
  return chosen.concat(sortFalling(others, keenness, 0));
}
