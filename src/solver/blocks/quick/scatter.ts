import { widthOf } from '../../../model/rules.js';
import { floats, integers, zeros } from '../../scratch.js';
import type { Problem } from '../problem.js';
import { estimatedValue } from './estimate.js';
import type { Widths } from './widths.js';

const MAX_PASSES = 3;

/**
 * Blocks that need not be contiguous, at their mean rate. Each subcarrier in turn goes to the seated user that gains
 * the most from it. The users' gains are taken as linear, so that only the best bidder's is worked out in full.
 */
export function scatterBlocks(problem: Problem, { seated, counts: planned, usualNats }: Widths): void {
  const { slot, rules, block } = problem;
  const { owners, subcarrierCount, userCount } = slot;
  const { shareNats } = block;
  const [counts, sums, values] = [integers(userCount).fill(0), zeros(userCount), zeros(userCount)];
  /** One more subcarrier gains a user about `perNat` times its rate, plus `fixed`, and at most `most`. */
  const [perNat, fixed, most] = [zeros(userCount), zeros(userCount), floats(userCount)];
  const linearise = (k: number, count: number, sum: number, value: number): void => {
    const usual = estimatedValue(problem, k, count + 1, sum + usualNats[k]) - value;
    const better = estimatedValue(problem, k, count + 1, sum + 1.5 * usualNats[k]) - value;
    perNat[k] = better > usual ? (better - usual) / (0.5 * usualNats[k]) : usual / usualNats[k];
    fixed[k] = usual - perNat[k] * usualNats[k];
    most[k] = better > usual ? Infinity : usual;
  };
  const bestBidder = (n: number, barred: number, least: number): number => {
    let best = least;
    let bidder = -1;
    for (let i = 0; i < seated.length; i++) {
      const k = seated[i];
      const nats = shareNats[k * subcarrierCount + n];
      const bid = Math.min(most[k], perNat[k] * nats + fixed[k]);
      if (!(bid > best && nats > 0 && k !== barred)) continue;
      best = bid;
      bidder = k;
    }
    return bidder;
  };
  const natsOn = (k: number, n: number): number => widthOf(rules, n) * shareNats[k * subcarrierCount + n];

  for (const k of seated) {
    const [count, sum] = [planned[k] - 1, (planned[k] - 1) * usualNats[k]];
    linearise(k, count, sum, estimatedValue(problem, k, count, sum));
  }
  for (let n = 0; n < subcarrierCount; n++) {
    const k = bestBidder(n, -1, 0);
    // One that wins far more than its width would hold it all against the passes' small steps.
    owners[n] = k >= 0 && counts[k] <= 2 * planned[k] ? k : -1;
    if (owners[n] < 0) continue;
    sums[k] += natsOn(k, n);
    if (++counts[k] > 2 * planned[k]) most[k] = 0;
  }
  const settle = (k: number, count: number, sum: number, value: number): void => {
    counts[k] = count;
    sums[k] = count > 0 ? sum : 0;
    values[k] = value;
    linearise(k, count, sums[k], value);
  };
  for (const k of seated) settle(k, counts[k], sums[k], estimatedValue(problem, k, counts[k], sums[k]));
  for (let pass = 0, moves = Infinity; pass < MAX_PASSES && moves > subcarrierCount / 16; pass++) {
    moves = 0;
    for (let n = 0; n < subcarrierCount; n++) {
      const owner = owners[n];
      const kept = owner < 0 ? 0 : estimatedValue(problem, owner, counts[owner] - 1, sums[owner] - natsOn(owner, n));
      const loss = owner < 0 ? 0 : values[owner] - kept;
      const k = bestBidder(n, owner, Math.max(0, loss));
      const value = k < 0 ? 0 : estimatedValue(problem, k, counts[k] + 1, sums[k] + natsOn(k, n));
      const isTaken = k >= 0 && value - values[k] > Math.max(0, loss);
      if (!isTaken && loss >= 0) continue;
      if (owner >= 0) settle(owner, counts[owner] - 1, sums[owner] - natsOn(owner, n), kept);
      if (isTaken) settle(k, counts[k] + 1, sums[k] + natsOn(k, n), value);
      owners[n] = isTaken ? k : -1;
      moves++;
    }
  }
}
