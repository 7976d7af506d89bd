import { describe, expect, test } from 'vitest';
import { allocate, generateSlots, PAPER_CHANNEL, Scheduler } from '../../src/index.js';
import { POLICY_IDS } from '../../src/policies/table.js';
import { generatedTrace } from '../../src/simulation/channels.js';
import { compare } from '../../src/simulation/comparisons/compare.js';
import { bruteForce, expectNear, random, sum, times } from '../support/physics.js';

const flat = (users, subcarriers, gain) => times(users, () => times(subcarriers, () => gain));
const rayleigh = (users, subcarriers, rho, spreadDb) => ({
  model: 'rayleigh',
  users,
  subcarriers,
  rho,
  spreadDb,
  seed: 21,
});

async function results(channel, config, policies, windows) {
  return (await compare(generatedTrace(channel, 10 * windows), { policies, config, bound: false })).results;
}

describe.each(POLICY_IDS)('%s', (policy) => {
  test('water-fills for one user', () => {
    const { powers } = allocate({ policy, gains: [[2, 0.5, 0.1]], config: { powerBudget: 2.5 } });
    for (const [n, power] of [2, 0.5, 0].entries()) expect(powers[n]).toBeCloseTo(power, 9);
  });

  test('gives the same answer in real units', () => {
    const [gains] = generateSlots(rayleigh(5, 20, 0.5, 10), 1);
    const [scale, watts] = [2 ** -43, 2 ** 5];
    const real = allocate({
      policy,
      gains: gains.map((row) => row.map((gain) => gain * scale)),
      config: { noisePower: scale * watts, powerBudget: 3 * watts },
    });
    expect(real.ratesKbps).toEqual(allocate({ policy, gains, config: { powerBudget: 3 } }).ratesKbps);
  });

  test.each(['adaptive', 'equal'])('passes on what a backlog leaves, with %s power', (powerMode) => {
    const users = [{ backlogBits: 50 }, { backlogBits: 0 }, {}];
    const { owners, ratesKbps } = allocate({
      policy,
      users,
      gains: [40, 40, 10].map((gain) => times(12, () => gain)),
      config: { powerBudget: 3, powerMode, windowSlots: 1 },
    });
    expect(owners.filter((k) => k === 2).length).toBeGreaterThanOrEqual(11);
    expect(ratesKbps[1]).toBe(0);
  });

  test('favours the heavier of two like users', () => {
    const scheduler = new Scheduler({ policy, powerBudget: 30 });
    const last = [...generateSlots(rayleigh(2, 30, 0.5, 0), 10)]
      .map((gains) => scheduler.slot({ gains, users: [{ weight: 3 }, {}] }))
      .at(-1);
    expect(last.accumulatedRatesKbps[0]).toBeGreaterThan(1.5 * last.accumulatedRatesKbps[1]);
  });
});

test.each(['lookahead', 'dis-prediction', 'dis-greedy', 'proportional-fair', 'round-robin'])(
  '%s shares tied subcarriers evenly',
  (policy) => {
    const { owners } = allocate({ policy, gains: flat(5, 40, 9), config: { powerBudget: 40, windowSlots: 1 } });
    expect(times(5, (k) => owners.filter((owner) => owner === k).length)).toEqual([8, 8, 8, 8, 8]);
  },
);

test('round-robin goes round across slots, with or without a cell', () => {
  const scheduler = new Scheduler({ policy: 'round-robin' });
  const gains = flat(3, 1, 1);
  expect(times(6, () => scheduler.slot({ gains }).owners[0]).sort()).toEqual([0, 0, 1, 1, 2, 2]);
  expect(times(3, (slot) => allocate({ gains, slot, policy: 'round-robin' }).owners[0])).toEqual([0, 1, 2]);
});

test('the prices satisfy equation (8) in the units of the request', () => {
  const [gains] = generateSlots(rayleigh(3, 200, 0.5, 6), 1);
  const { owners, powers, prices } = allocate({
    policy: 'dis-greedy',
    gains,
    config: { powerBudget: 900, noisePower: 2, windowSlots: 4 },
  });
  owners.forEach((k, n) => {
    if (k >= 0) expectNear(powers[n] + 2 / gains[k][n], (200 * prices.rate[k]) / (4 * prices.power * Math.LN2), 0.06);
  });
});

test('in one-slot windows, lookahead is near brute force on tiny cells', () => {
  const draw = random(8);
  const pairs = times(60, () => {
    const gains = times(3, () => times(3, draw.exponential));
    const config = { powerBudget: draw.log(0.5, 10), windowSlots: 1 };
    return [allocate({ gains, config }).utility, bruteForce([gains], config, [{}, {}, {}])];
  });
  expect(sum(pairs.map(([ours]) => ours))).toBeGreaterThan(0.99 * sum(pairs.map(([, best]) => best)));
});

test.each([
  ['like users in overload', { ...PAPER_CHANNEL, seed: 21 }, { powerBudget: 0.5 }, 1.4],
  ['light load', rayleigh(6, 30, 0.6, 10), { powerBudget: 6 }, 0.997],
  ['slow fading, few subcarriers', rayleigh(8, 4, 0.98, 8), { powerBudget: 3 }, 1],
  [
    'equal power',
    rayleigh(14, 12, 0.8, 6),
    { powerBudget: 8, powerMode: 'equal', utility: { type: 'sigmoid', inflectionKbps: 400 } },
    1,
  ],
])('lookahead against the best other policy: %s', async (_name, channel, config, least) => {
  const [ours, ...others] = await results(channel, config, POLICY_IDS, 30);
  expect(ours.utility.mean).toBeGreaterThan(least * Math.max(...others.map(({ utility }) => utility.mean)));
});

test('served names the users that get video, and the others get nothing more', () => {
  const scheduler = new Scheduler({ powerBudget: 0.7 });
  for (const gains of generateSlots({ ...PAPER_CHANNEL, seed: 22 }, 50)) {
    const { served, ratesKbps, accumulatedRatesKbps, windowComplete } = scheduler.slot({ gains });
    expect([3, 4, 5]).toContain(served.filter(Boolean).length);
    served.forEach((isServed, k) => {
      if (!isServed) expect(ratesKbps[k]).toBeLessThan(20);
      if (windowComplete) expect(accumulatedRatesKbps[k] > 150).toBe(isServed);
    });
  }
});

test('fairness 1 gives turns to the users that fairness 0 never serves', async () => {
  const [[selfish], [fair]] = await Promise.all(
    [0, 1].map((fairness) => results(rayleigh(8, 50, 0.7, 8), { powerBudget: 1, fairness }, ['lookahead'], 200)),
  );
  expect(selfish.longestOutage).toBeGreaterThan(150);
  expect(fair.longestOutage).toBeLessThan(25);
  expect(fair.jainIndex).toBeGreaterThan(selfish.jainIndex + 0.15);
});

test('a user whose full queue hides its arrivals is still brought to a useful rate', () => {
  const scheduler = new Scheduler({ powerBudget: 2, windowSlots: 20 });
  const answers = [...generateSlots(rayleigh(2, 30, 0.5, 0), 80)].map((gains) =>
    scheduler.slot({ gains, users: [{ backlogBits: 1500 }, {}] }),
  );
  expect(answers.at(-1).accumulatedRatesKbps[0]).toBeGreaterThan(400);
});

test.each(['dis-greedy', 'dis-prediction', 'dis-nc'])(
  "the paper's iteration agrees with the fast solver where the gap is zero: %s",
  async (policy) => {
    const channel = { ...PAPER_CHANNEL, users: 3, subcarriers: 20, seed: 23 };
    const config = { powerBudget: 8, channelModel: { type: 'markov', rho: 0.5 }, subgradient: { maxSteps: 80 } };
    const [[fast], [printed]] = await Promise.all(
      ['fast', 'subgradient'].map((solver) => results(channel, { ...config, solver }, [policy], 2)),
    );
    expect(printed.windowUtilities).not.toEqual(fast.windowUtilities);
    expectNear(printed.utility.mean, fast.utility.mean, 0.005);
  },
);

test("the paper's iteration stops at its step limit, and says so", () => {
  const [gains] = generateSlots({ ...PAPER_CHANNEL, seed: 24 }, 1);
  const { solver } = allocate({
    gains,
    config: { policy: 'dis-greedy', solver: 'subgradient', subgradient: { maxSteps: 3 } },
  });
  expect(solver).toMatchObject({ method: 'subgradient', converged: false });
  expect(solver.iterations).toBeLessThanOrEqual(3 * 60);
});
