import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { generateSlots, PAPER_CHANNEL, Scheduler, userDemand } from '../../src/index.js';
import { expectFeasible, random, randomUtility, sum, times, utilityOf } from '../support/physics.js';
import { GAINS as gains, openApp } from '../support/service.js';

const path = '/v1/cells/a/exchanges';
const video = { utility: { type: 'sigmoid', inflectionKbps: 200 } };

async function exchange(post, request, demandOf) {
  let step = (await post(path, request)).json;
  while (step.done === false)
    step = (await post(`${path}/${step.exchangeId}/rounds`, { round: step.round, demands: step.quotes.map(demandOf) }))
      .json;
  expect(step.done, step.detail).toBe(true);
  return step;
}

const draw = random(11);
const MIXED = times(8, () => ({ utility: randomUtility(draw, draw.log(100, 400)), weight: draw.log(500, 2000) }));

test.each(
  ['dis-greedy', 'dis-prediction'].flatMap((policy) => [
    [policy, 'like users', times(8, () => video), 2.5, 20],
    [policy, 'like users in overload', times(8, () => video), 0.6, 20],
    [policy, 'mixed utilities on another scale', MIXED, 3, 20],
    [policy, 'one round per slot', times(8, () => video), 2.5, 1],
  ]),
)('%s reaches 99% of the central utility: %s', async (policy, _name, users, powerBudget, maxRounds) => {
  const { post } = await openApp();
  const config = { policy, powerBudget };
  const central = new Scheduler(config);
  let [ours, theirs] = [0, 0];
  for (const slot of generateSlots({ ...PAPER_CHANNEL, users: 8, subcarriers: 64, seed: 41 }, 100)) {
    const { allocation, round } = await exchange(post, { gains: slot, config, maxRounds }, (quote, k) =>
      userDemand(users[k], quote),
    );
    expect(round).toBeLessThanOrEqual(maxRounds);
    expect(allocation).not.toHaveProperty('utility');
    expectFeasible(allocation, { gains: slot, config });
    const { utility, windowComplete } = central.slot({ gains: slot, users });
    if (!windowComplete) continue;
    ours += sum(
      allocation.accumulatedRatesKbps.map((kbps, k) => (users[k].weight ?? 1) * utilityOf(users[k].utility, kbps)),
    );
    theirs += utility;
  }
  expect(ours).toBeGreaterThan(0.99 * theirs);
});

test('any demands, however erratic, end in a feasible slot', async () => {
  const { post } = await openApp();
  const maybe = (value) => draw.pick([undefined, value]);
  const erratic = () =>
    draw.pick([
      null,
      ...times(4, () => ({
        demandKbps: draw.pick([0, draw.log(1e-9, 1e30), 100]),
        slope: maybe(-draw.pick([0, draw.log(1e-20, 1e100)])),
        maxRatePrice: maybe(draw.pick([0, draw.log(1e-300, 1e40)])),
      })),
    ]);
  for (let i = 0; i < 300; i++) {
    const { allocation } = await exchange(post, { gains, config: { policy: 'dis-greedy' } }, erratic);
    expect(JSON.stringify(allocation)).not.toContain('null');
    expectFeasible(allocation, { gains });
    expect(sum(allocation.powers)).toBeCloseTo(1, 9);
  }
});

test('a silent user blocks nothing, and the slot counts in the window', async () => {
  const { post, send } = await openApp();
  const { allocation } = await exchange(post, { gains, config: { powerBudget: 4 } }, (quote, k) =>
    k === 0 ? null : userDemand(video, quote),
  );
  expect(allocation.ratesKbps.map((kbps) => kbps > 0)).toEqual([false, true]);
  expect((await send('GET', '/v1/cells/a')).json).toMatchObject({
    nextSlot: 1,
    accumulatedRatesKbps: allocation.accumulatedRatesKbps,
  });
});

test('a round can be retried, and an overtaken or expired exchange changes nothing', async () => {
  const { post, send } = await openApp();
  const open = async (more = {}) =>
    `${path}/${(await post(path, { gains, config: {}, maxRounds: 1, ...more })).json.exchangeId}/rounds`;
  const round = { round: 0, demands: [{ demandKbps: 300 }, { demandKbps: 300 }] };
  const first = await open();
  expect((await post(first, { ...round, round: 3 })).json).toMatchObject({ status: 409, expectedRound: 0 });
  expect((await post(first, { round: 0, demands: [null] })).status).toBe(400);
  expect((await post(first, round)).text).toBe((await post(first, round)).text);
  const abandoned = await open();
  expect((await post('/v1/cells/a/slots', { gains })).json.slot).toBe(1);
  expect((await post(abandoned, round)).status).toBe(409);
  const expired = await open({ timeoutMs: 1 });
  await sleep(10);
  expect((await post(expired, round)).status).toBe(404);
  expect((await send('GET', '/v1/cells/a')).json.nextSlot).toBe(2);
});

test('an exchange refuses a utility, and open ones are bounded', async () => {
  const { post, send } = await openApp({ SLOTWISE_MAX_EXCHANGES: '1' });
  expect((await post(path, { gains, config: {}, users: [video, video] })).json.detail).toMatch(/user’s side/);
  expect((await post(path, { gains, config: {} })).status).toBe(201);
  expect((await post('/v1/cells/b/exchanges', { gains, config: {} })).status).toBe(503);
  expect((await send('GET', '/v1/cells/b')).status).toBe(404);
});
