import type { Link } from '../../model/link.js';
import { listOf } from '../../model/vectors.js';
import { ExpectedSlots } from '../../solver/expected-slots.js';
import { conditionalLaw } from '../../solver/gain-law.js';
import { Contests } from '../../solver/supply.js';
import { generateSlots, PAPER_CHANNEL } from '../channels.js';
import { COLORS, type Figure, type Series } from '../charts.js';
import { type Estimate, estimate } from '../statistics.js';
import { type Experiment, WINDOW_SLOTS } from './paper-cell.js';

export const UTILITY_RATIOS = [0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1, 1.2, 1.4, 1.6, 1.8, 2];

const POWER_BUDGET = 1;
const LINK: Link = { kbpsPerNat: 200 / Math.LN2, maxNats: Infinity, equalPower: false };
const { subcarriers, meanGain, model, rho } = PAPER_CHANNEL;
const POWER_SHARE = POWER_BUDGET / subcarriers;

/** Per user. */
type Outcome = Record<'wins' | 'ratesKbps', Estimate[]>;

/** Equations (20) and (12), at the μ whose expected power is P. */
function expected(prices: Float64Array, property1: boolean): Outcome & { powerPrice: number } {
  const forecast = {
    law: conditionalLaw(model, rho, Infinity),
    meanSnr: new Float64Array(2).fill(meanGain * POWER_SHARE),
    rows: new Int32Array(2),
    property1,
  };
  const slots = new ExpectedSlots(forecast, LINK, subcarriers, 1);
  let [low, high] = [1e-6, 1];
  while (high > low * (1 + 1e-9)) {
    const middle = Math.sqrt(low * high);
    slots.offer(prices, middle, 0, new Contests(slots.maxContests, slots.maxEntrants));
    if (slots.power > subcarriers) low = middle;
    else high = middle;
  }
  return {
    powerPrice: high,
    wins: slots.winProbabilities().map((mean) => ({ mean })),
    ratesKbps: Array.from(slots.nats, (nats) => ({ mean: nats * LINK.kbpsPerNat })),
  };
}

/** Equations (8) and (9) applied to drawn gains, written out so that it shares no code with the integrals. */
function simulated(prices: Float64Array, powerPrice: number, { seed, windows, tick }: Experiment): Outcome {
  const [wins, rates]: number[][][] = [
    [[], []],
    [[], []],
  ];
  for (const gains of generateSlots({ ...PAPER_CHANNEL, users: 2, seed }, windows * WINDOW_SLOTS)) {
    const [won, nats] = [
      [0, 0],
      [0, 0],
    ];
    for (let n = 0; n < subcarriers; n++) {
      const offers = gains.map((row, k) => {
        const power = Math.max(0, prices[k] / powerPrice - 1 / (row[n] * POWER_SHARE));
        const rate = Math.log1p(power * row[n] * POWER_SHARE);
        return { rate, surplus: prices[k] * rate - powerPrice * power };
      });
      const k = offers[1].surplus > offers[0].surplus ? 1 : 0;
      if (offers[k].rate > 0) won[k]++;
      nats[k] += offers[k].rate;
    }
    for (const k of [0, 1]) {
      wins[k].push(won[k] / subcarriers);
      rates[k].push(nats[k] * LINK.kbpsPerNat);
    }
    tick();
  }
  return { wins: wins.map(estimate), ratesKbps: rates.map(estimate) };
}

/** Figures 6 and 7. As in the paper, both users are priced at λ̄, so user 2's price is C times user 1's. */
export function twoUserFigures(experiment: Experiment): Figure[] {
  const outcomes = UTILITY_RATIOS.map((ratio) => {
    const prices = Float64Array.of(1, ratio);
    const exact = expected(prices, false);
    return { exact, 'Property 1': expected(prices, true), simulated: simulated(prices, exact.powerPrice, experiment) };
  });
  const styles = { 'Property 1': 'dashed', exact: 'solid', simulated: 'markers' } as const;
  const seriesOf = (measure: keyof Outcome): Series[] =>
    listOf(2, (k) =>
      (Object.keys(styles) as (keyof typeof styles)[]).map((method) => ({
        name: `user ${k + 1}, ${method}`,
        color: k === 0 ? COLORS.blue : COLORS.red,
        style: styles[method],
        points: UTILITY_RATIOS.map((x, i) => ({ x, ...outcomes[i][method][measure][k] })),
      })),
    ).flat();
  const xLabel = "C, user 2's utility over user 1's";
  return [
    {
      name: 'figure-6',
      title: 'Figure 6. The chance of winning a subcarrier, equation (20)',
      xLabel,
      yLabel: 'Share of subcarriers',
      series: seriesOf('wins'),
    },
    {
      name: 'figure-7',
      title: 'Figure 7. Expected rates, equation (12)',
      xLabel,
      yLabel: 'Rate (kbit/s)',
      series: seriesOf('ratesKbps'),
    },
  ];
}
