import { floats, integers, zeros } from '../../scratch.js';
import type { Problem } from '../problem.js';
import { estimatedValue } from './estimate.js';

/** A block grows by this share of its width at a time, so that the steps do not grow with the band. */
const GROWTH = 0.35;

export interface Widths {
  /** Per user, or 0 for one that gets no seat. */
  counts: Int32Array;
  /** Per user: the rate that it can expect of a subcarrier at one share of power. */
  usualNats: Float64Array;
  /** The users that have a width, the most valuable per subcarrier first. */
  seated: number[];
  /** What the last subcarrier was worth. */
  price: number;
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
    const [top, last] = [heap[0], heap.pop() as number];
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

/** Deals out the band as if it were flat, each step to the user that gains the most per subcarrier. */
function deal(
  problem: Problem,
  users: readonly number[],
  usualNats: Float64Array,
  { counts }: Widths,
  values: Float64Array,
): number {
  const { subcarrierCount, userCount } = problem.slot;
  const [gains, nextValues, steps] = [floats(userCount), floats(userCount), integers(userCount)];
  const queue = new Queue(gains);
  let [left, price] = [subcarrierCount, 0];
  const offer = (k: number): void => {
    // A value that starts convex, as a sigmoid's does, shows its best gain only over a longer first step.
    const longest = counts[k] > 0 ? Math.ceil(GROWTH * counts[k]) : left;
    gains[k] = 0;
    for (
      let step = counts[k] > 0 ? Math.min(left, longest) : 1;
      step <= longest && step <= left && step > 0;
      step *= 2
    ) {
      const value = estimatedValue(problem, k, counts[k] + step, (counts[k] + step) * usualNats[k]);
      if (!((value - values[k]) / step > gains[k] * (1 + 1e-6))) break;
      gains[k] = (value - values[k]) / step;
      nextValues[k] = value;
      steps[k] = step;
    }
    if (gains[k] > 0) queue.push(k);
  };
  counts.fill(0);
  values.fill(0);
  for (const k of users) offer(k);
  for (let k = queue.pop(); k >= 0 && left > 0; k = queue.pop()) {
    if (steps[k] <= left) {
      counts[k] += steps[k];
      left -= steps[k];
      values[k] = nextValues[k];
      price = gains[k];
    }
    offer(k);
  }
  return left > 0 ? 0 : price;
}

/** Who gets a seat, and about how wide a block. */
export function widthsOf(problem: Problem): Widths {
  const { slot, rules, worth } = problem;
  const { userCount, subcarrierCount } = slot;
  const [usualNats, values] = [floats(userCount), zeros(userCount)];
  const widths: Widths = { counts: integers(userCount), usualNats, seated: [], price: 0 };
  const { counts } = widths;
  const { shareNats } = problem.block;
  let users: number[] = [];
  for (let k = 0; k < userCount; k++) {
    if (!(worth.bandNats[k] > 0)) continue;
    // A user gets its better subcarriers: here, their mean with each weighted by its own rate.
    let squares = 0;
    for (let at = k * subcarrierCount; at < (k + 1) * subcarrierCount; at++) squares += shareNats[at] * shareNats[at];
    usualNats[k] = squares / worth.bandNats[k] || worth.bandNats[k] / subcarrierCount;
    users.push(k);
  }
  widths.price = deal(problem, users, usualNats, widths, values);
  users = users.filter((k) => counts[k] > 0);
  // The seats go to the greatest surpluses. Each cut lowers the price, which favours wider blocks, so it goes in halves.
  while (users.length > rules.maxUsers) {
    const surplus = (k: number): number => values[k] - widths.price * counts[k];
    users.sort((a, b) => surplus(b) - surplus(a) || a - b).length = (users.length + rules.maxUsers) >> 1;
    widths.price = deal(problem, users, usualNats, widths, values);
    users = users.filter((k) => counts[k] > 0);
  }
  widths.seated = users.sort((a, b) => values[b] / counts[b] - values[a] / counts[a] || a - b);
  return widths;
}
