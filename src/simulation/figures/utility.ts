import { tangentKbps } from '../../model/utility.js';
import { listOf } from '../../model/vectors.js';
import { generatedTrace, PAPER_CHANNEL } from '../channels.js';
import { type Comparison, compare } from '../comparisons/compare.js';
import { COLORS, type Figure, type Series } from '../reports/charts.js';
import type { Estimate } from '../reports/statistics.js';
import { type Experiment, LOOKS, PAPER_CURVE, paperConfig, WINDOW_SLOTS } from './paper-cell.js';

export const PRINTED_POWERS = [0.01, 0.02, 0.04, 0.06, 0.08, 0.1];
export const WORKING_POWERS = [0.2, 0.3, 0.45, 0.6, 0.8, 1, 1.25, 1.5, 1.75, 2, 2.5, 3];

export function utilityCurveFigure(): Figure {
  const at = (x: number): Series['points'][number] => ({ x, mean: PAPER_CURVE.value(x) });
  const touch = tangentKbps(PAPER_CURVE);
  return {
    name: 'figure-1',
    title: 'Figure 1. The sigmoid utility',
    xLabel: 'Average rate over the window (kbit/s)',
    yLabel: 'Utility',
    series: [
      { name: 'U(S)', color: COLORS.blue, points: listOf(121, (i) => at(5 * i)) },
      {
        name: 'tangent from the origin',
        color: COLORS.grey,
        style: 'dashed',
        points: [at(0), { x: 1.5 * touch, mean: 1.5 * at(touch).mean }],
      },
      { name: 'inflection', color: COLORS.green, style: 'markers', points: [at(200)] },
      { name: 'greatest U(S)/S', color: COLORS.red, style: 'markers', points: [at(touch)] },
    ],
  };
}

/** Figure 3. Every policy and every power sees the same channel. */
export async function utilityByPowerFigure(
  name: string,
  title: string,
  powers: readonly number[],
  { seed, windows, tick }: Experiment,
): Promise<Figure> {
  const policies = Object.keys(LOOKS) as (keyof typeof LOOKS)[];
  const comparisons: Comparison[] = [];
  for (const power of powers) {
    const slots = generatedTrace({ ...PAPER_CHANNEL, seed }, windows * WINDOW_SLOTS);
    comparisons.push(await compare(slots, { policies, config: paperConfig(power), bound: true, onSlot: tick }));
  }
  const points = (pick: (comparison: Comparison) => Estimate | undefined): Series['points'] =>
    powers.map((x, i) => ({ x, mean: NaN, ...pick(comparisons[i]) }));
  return {
    name,
    title,
    xLabel: 'Power budget P',
    yLabel: 'Total utility per window',
    series: [
      { name: "the paper's bound", color: COLORS.grey, style: 'dotted', points: points(({ dualBound }) => dualBound) },
      { name: 'upperBound', color: COLORS.black, style: 'dotted', points: points(({ upperBound }) => upperBound) },
      ...policies.map((policy, i) => ({
        name: policy,
        ...LOOKS[policy],
        points: points(({ results }) => results[i].utility),
      })),
    ],
  };
}
