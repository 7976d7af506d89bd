import { listOf } from '../../model/vectors.js';
import { markovInnovation } from '../../solver/forecast/gain-law.js';
import { generateSlots, PAPER_CHANNEL } from '../channels.js';
import { COLORS, type Figure, type Series } from '../reports/charts.js';
import { type Estimate, estimate } from '../reports/statistics.js';
import { type Experiment, WINDOW_SLOTS } from './paper-cell.js';

export const UTILITY_RATIOS = [0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1, 1.2, 1.4, 1.6, 1.8, 2];

const POWER_BUDGET = 1;
const KBPS_PER_NAT = 200 / Math.LN2;
const { subcarriers, meanGain, rho } = PAPER_CHANNEL;
const PARTS = 4;

/** Per user. */
type Outcome = Record<'wins' | 'ratesKbps', Estimate[]>;

/** Equations (8) and (9) for one gain. Property 1 ranks by λ·r², in place of Φ. */
function bid(
  gain: number,
  ratePrice: number,
  powerPrice: number,
  property1: boolean,
): { power: number; nats: number; rank: number } {
  const power = Math.max(0, ratePrice / powerPrice - 1 / gain);
  const nats = Math.log1p(power * gain);
  return { power, nats, rank: property1 ? ratePrice * nats ** 2 : ratePrice * nats - powerPrice * power };
}

/** Equations (20), (12) and (13), at the μ whose expected power is P. The grid is finer than a slot has time for. */
function expected(prices: readonly number[], property1: boolean): Outcome & { powerPrice: number } {
  const law = markovInnovation(rho, Infinity);
  const width = law[1].gain - law[0].gain;
  const points = law.flatMap(({ gain, mass }) =>
    listOf(PARTS, (i) => ({ gain: meanGain * Math.abs(gain + ((i + 0.5) / PARTS - 0.5) * width), mass: mass / PARTS })),
  );
  function integrate(powerPrice: number): { win: number; nats: number; power: number }[] {
    const bids = prices.map((price) => points.map(({ gain }) => bid(gain, price, powerPrice, property1)));
    return bids.map((own, k) => {
      const total = { win: 0, nats: 0, power: 0 };
      let [beaten, j] = [0, 0];
      // Ranks rise with gain, so the rival's distribution is summed as this one is walked.
      own.forEach(({ rank, nats, power }, i) => {
        while (j < points.length && bids[1 - k][j].rank < rank) beaten += points[j++].mass;
        const tied = bids[1 - k][j]?.rank === rank ? points[j].mass : 0;
        const chance = nats > 0 ? points[i].mass * (beaten + tied / 2) : 0;
        total.win += chance;
        total.nats += chance * nats;
        total.power += chance * power;
      });
      return total;
    });
  }
  let [low, high] = [1e-3, 1e3];
  while (high > low * (1 + 1e-9)) {
    const middle = Math.sqrt(low * high);
    const [first, second] = integrate(middle);
    if (subcarriers * (first.power + second.power) > POWER_BUDGET) low = middle;
    else high = middle;
  }
  const totals = integrate(high);
  return {
    powerPrice: high,
    wins: totals.map(({ win }) => ({ mean: win })),
    ratesKbps: totals.map(({ nats }) => ({ mean: subcarriers * nats * KBPS_PER_NAT })),
  };
}

/** The same prices, applied to drawn gains. */
function simulated(prices: readonly number[], powerPrice: number, { seed, windows, tick }: Experiment): Outcome {
  const slots: { won: number; kbps: number }[][] = [];
  for (const gains of generateSlots({ ...PAPER_CHANNEL, users: 2, seed }, windows * WINDOW_SLOTS)) {
    const users = prices.map(() => ({ won: 0, kbps: 0 }));
    for (let n = 0; n < subcarriers; n++) {
      const bids = gains.map((row, k) => bid(row[n], prices[k], powerPrice, false));
      const k = bids[1].rank > bids[0].rank ? 1 : 0;
      if (bids[k].nats > 0) users[k].won += 1 / subcarriers;
      users[k].kbps += bids[k].nats * KBPS_PER_NAT;
    }
    slots.push(users);
    tick();
  }
  const perUser = (key: 'won' | 'kbps'): Estimate[] =>
    prices.map((_, k) => estimate(slots.map((users) => users[k][key])));
  return { wins: perUser('won'), ratesKbps: perUser('kbps') };
}

/** Figures 6 and 7. As in the paper, both users are priced at λ̄, so user 2's price is C times user 1's. */
export function twoUserFigures(experiment: Experiment): Figure[] {
  const outcomes = UTILITY_RATIOS.map((ratio) => {
    const prices = [1, ratio];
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
