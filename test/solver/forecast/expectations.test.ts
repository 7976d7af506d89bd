import { expect, test } from 'vitest';
import { generateSlots } from '../../../src/simulation/channels.js';
import { fittedModel, learnedMeans, newFadingHistory, observe } from '../../../src/solver/forecast/channel-history.js';
import { ExpectedSlots } from '../../../src/solver/forecast/expected-slots.js';
import { conditionalLaw, rowOf } from '../../../src/solver/forecast/gain-law.js';
import { Contests } from '../../../src/solver/pricing/supply.js';
import { expectNear, random, sum, times } from '../../support/physics.js';

const STEPS = {
  markov(gain, rho, lag, draw) {
    let later = gain;
    for (let i = 0; i < lag; i++) later = rho * later + (1 - rho) * draw.exponential();
    return later;
  },
  rayleigh(gain, rho, lag, draw) {
    const [radius, angle] = [Math.sqrt((1 - rho ** (2 * lag)) * draw.exponential()), 2 * Math.PI * draw.uniform()];
    return (rho ** lag * Math.sqrt(gain) + radius * Math.cos(angle)) ** 2 + (radius * Math.sin(angle)) ** 2;
  },
};

const CASES = ['markov', 'rayleigh'].flatMap((type) => [
  { type, rho: 0.5, lag: 1, snr: 0.05, level: 12 },
  { type, rho: 0.9, lag: 3, snr: 1, level: 1.5 },
  { type, rho: 0.7, lag: Infinity, snr: 100, level: 1 },
  { type, rho: 0.6, lag: 2, snr: 10, level: 1, maxNats: 2.5 },
  { type, rho: 0.6, lag: 1, snr: 3, level: 1, equalPower: true },
  { type, rho: 0.5, lag: 1, snr: 0.5, level: 3, property1: true },
]);

test.each(CASES)(
  '(11)–(13) match Monte Carlo: %o',
  ({ type, rho, lag, snr, level, maxNats = Infinity, equalPower = false, property1 = false }) => {
    const draw = random(5);
    const [users, columns, samples] = [3, 8, 12_000];
    const meanSnr = Float64Array.of(0.7 * snr, snr, 1.4 * snr);
    const prices = Float64Array.of(1.1 * level, level, 0.92 * level);
    const present = times(columns * users, () => STEPS[type](1, rho, 40, draw));
    const law = conditionalLaw(type, rho, lag);
    const rows = Int32Array.from(present, (gain) => rowOf(law, gain));
    const expected = new ExpectedSlots(
      { law, meanSnr, rows, property1 },
      { kbpsPerNat: 1, maxNats, equalPower },
      columns,
      1,
    );
    const terms = { ratePrices: prices, powerPrices: [1, 1, 1], tolls: [0, 0, 0] };
    expected.offer(terms, 0, new Contests(expected.maxContests, expected.maxEntrants, 0));

    const nats = [0, 0, 0];
    let power = 0;
    for (let i = 0; i < samples * columns; i++) {
      const bids = times(users, (k) => {
        const gain = meanSnr[k] * STEPS[type](present[(i % columns) * users + k], rho, Math.min(lag, 25), draw);
        const spent = equalPower ? 1 : Math.min(Math.max(0, prices[k] - 1 / gain), Math.expm1(maxNats) / gain);
        const rate = Math.log1p(spent * gain);
        return { k, spent, rate, score: property1 ? prices[k] * rate ** 2 : prices[k] * rate - spent };
      });
      const winner = bids.reduce((a, b) => (b.score > a.score ? b : a));
      nats[winner.k] += winner.rate / samples;
      power += winner.spent / samples;
    }
    expectNear(sum([...expected.nats]), sum(nats), 0.02, 'total rate');
    for (const [k, rate] of nats.entries()) expect(Math.abs(expected.nats[k] - rate)).toBeLessThan(0.015 * sum(nats));
    if (!equalPower) expectNear(sum([...expected.powers]), power, 0.03, 'power');
  },
);

test.each([
  ['markov', 0.5],
  ['rayleigh', 0.5],
  ['rayleigh', 0.95],
])('a %s channel with ρ = %d is recognised from its gains', (model, rho) => {
  const links = times(4, () => ({ meanSnr: 0, slotsSeen: 0, probes: [] }));
  let history = newFadingHistory();
  for (const gains of generateSlots({ model, rho, users: 4, subcarriers: 200, spreadDb: 30, seed: 6 }, 150)) {
    history = observe(history, links, Float64Array.from(times(800, (i) => gains[i % 4][i >> 2])));
  }
  const fitted = fittedModel(history);
  expect(fitted.type).toBe(model);
  expect(Math.abs(fitted.rho - rho)).toBeLessThan(0.06);
  for (const [k, mean] of learnedMeans(history, links).entries()) expectNear(mean, 10 ** (1.5 - k), 0.15);
});
