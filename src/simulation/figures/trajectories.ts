import { plan, Scheduler } from '../../library/scheduler.js';
import { listOf, mean, sum } from '../../model/vectors.js';
import { generateSlots, PAPER_CHANNEL } from '../channels.js';
import type { Figure } from '../reports/charts.js';
import { estimate } from '../reports/statistics.js';
import { type Experiment, LOOKS, paperConfig, WINDOW_SLOTS } from './paper-cell.js';

const CAUSAL = ['dis-prediction', 'dis-greedy', 'lookahead'] as const;

/** The user whose channel is poorest in the given slots (from 1), against its own other slots. */
function poorestUser(window: readonly number[][][], poorSlots: readonly number[]): number {
  const contrasts = window[0].map((_, k) => {
    // At these powers only a user's best subcarriers carry anything.
    const quality = window.map((gains) => sum(gains[k].toSorted((a, b) => b - a).slice(0, 8)));
    return mean(quality.filter((_value, t) => poorSlots.includes(t + 1))) / mean(quality);
  });
  return contrasts.indexOf(Math.min(...contrasts));
}

/** Figures 4 and 5. The paper shows one chosen window; this averages over the best such user of every window. */
export function trajectoryFigure(
  number: number,
  power: number,
  poorSlots: readonly number[],
  { seed, windows, tick }: Experiment,
): Figure {
  const config = paperConfig(power);
  const schedulers = CAUSAL.map((policy) => new Scheduler({ ...config, policy }));
  const policies = ['dis-nc', ...CAUSAL] as const;
  const paths: number[][][] = policies.map(() => []);
  let window: number[][][] = [];
  for (const gains of generateSlots({ ...PAPER_CHANNEL, seed }, windows * WINDOW_SLOTS)) {
    tick();
    if (window.push(gains) < WINDOW_SLOTS) continue;
    const k = poorestUser(window, poorSlots);
    const planned = plan({ config, gains: window, policy: 'dis-nc', bound: { budget: 0 } }).slots;
    const runs = [planned, ...schedulers.map((scheduler) => window.map((slot) => scheduler.slot({ gains: slot })))];
    for (const [i, run] of runs.entries()) paths[i].push(run.map(({ ratesKbps }) => ratesKbps[k] / WINDOW_SLOTS));
    window = [];
  }
  return {
    name: `figure-${number}`,
    title: `Figure ${number}. A user with a poor channel in slots ${poorSlots.join(', ')} (P = ${power})`,
    xLabel: 'Slot of the window, from 1',
    yLabel: 'Accumulated rate S (kbit/s)',
    series: policies.map((policy, i) => ({
      name: policy,
      ...LOOKS[policy],
      points: listOf(WINDOW_SLOTS + 1, (x) => ({ x, ...estimate(paths[i].map((path) => sum(path.slice(0, x)))) })),
    })),
  };
}
