import { quickLog1p } from '../../logarithms.js';
import type { Problem } from '../problem.js';

/** e^x − 1, within 1e-5 of itself. */
function roughExpm1(x: number): number {
  return x < 0.5 ? x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 670))))) : Math.exp(x) - 1;
}

/**
 * A block's rate, from its width and the sum of its subcarriers' rates at one share of power. It is exact in the
 * downlink and on a flat channel, but for the steps of NR's tables, which would hide the gain of one more subcarrier.
 */
export function estimatedNats({ slot, rules, radios }: Problem, k: number, count: number, shareNats: number): number {
  if (count <= 0 || !(shareNats > 0)) return 0;
  const { link, grid } = rules;
  const { mostPower, leastNats } = radios[k];
  let each = shareNats / count;
  if (link.ownBudgets)
    each = Math.min(link.maxNats, quickLog1p(Math.min(mostPower, slot.subcarrierCount / count) * roughExpm1(each)));
  if (!grid) return count * each;
  const lowest = grid.table[0].efficiency * Math.LN2;
  if (each < lowest) return each >= leastNats && (count === 1 || !link.ownBudgets) ? count * each : 0;
  return count * Math.min(each, grid.table[grid.table.length - 1].efficiency * Math.LN2);
}

export function estimatedValue(problem: Problem, k: number, count: number, shareNats: number): number {
  return count > 0 ? problem.worth.value(k, estimatedNats(problem, k, count, shareNats), count) : 0;
}
