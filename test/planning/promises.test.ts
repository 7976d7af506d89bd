import { expect, test } from 'vitest';
import { generateSlots, Scheduler } from '../../src/index.js';
import { expectNear, sum, times } from '../support/physics.js';

const ELASTIC = { type: 'log', scaleKbps: 1000 };
const POLICIES = ['lookahead', 'proportional-fair', 'm-lwdf'];

/** On a flat channel on which each of eight subcarriers carries 400 kbit/s. `usersAt` sees the last answer. */
function play(config, slots, usersAt, more = () => ({})) {
  const scheduler = new Scheduler({ powerMode: 'equal', utility: ELASTIC, ...config });
  const answers = [];
  for (let slot = 0; slot < slots; slot++) {
    const users = usersAt(slot, answers.at(-1));
    const gains = users.map(() => times(8, () => 10 * Math.log10(3)));
    answers.push(scheduler.slot({ gainUnit: 'sinr-db', gains, users, ...more(slot, answers.at(-1)) }));
  }
  return answers;
}
const meanKbps = (answers, row) => sum(answers.map(({ ratesKbps }) => ratesKbps[row])) / answers.length;

test.each(POLICIES)(
  'under %s, a call that is guaranteed more than its channel carries is not told that it is met',
  (policy) => {
    const answers = play({ policy, windowSlots: 50 }, 400, (slot) => [
      {
        backlogBits: 4000 * Math.min(slot + 1, 100),
        headOfLineMs: Math.min(slot, 99),
        delayBudgetMs: 100,
        guaranteedKbps: 4000,
      },
    ]);
    expect(answers.slice(100).some(({ guaranteesMet }) => guaranteesMet[0])).toBe(false);
  },
);

test('a guarantee that rounding leaves a hair short is met', () => {
  const answers = play({ windowSlots: 1 }, 1, () => [{ guaranteedKbps: 3200 * (1 + 1e-15) }]);
  expect(answers[0].guaranteesMet).toEqual([true]);
});

test.each(POLICIES)('under %s, a window with no usable slot passes its guarantee on', (policy) => {
  const config = { policy, direction: 'uplink', tddPattern: `${'D'.repeat(22)}${'U'.repeat(8)}` };
  expect(
    meanKbps(
      play(config, 300, () => [{ guaranteedKbps: 500, weight: 1e-3 }, {}]),
      0,
    ),
  ).toBeGreaterThanOrEqual(500);
});

test.each([100, 700, 950])('a guarantee that joins at slot %d of 1,000 is owed its rate from then on', (joins) => {
  const users = (slot) => [{ id: 0 }, ...(slot >= joins ? [{ id: 1, weight: 1e-4, guaranteedKbps: 800 }] : [])];
  const answers = play({ windowSlots: 1000 }, 1000, users).slice(joins);
  expectNear(meanKbps(answers, 1), 820, 0.03);
  expect(answers.at(-1).guaranteesMet).toEqual([true, true]);
});

function trickles(count, fields, everySlots, bits) {
  const left = times(count, () => 0);
  return (slot, last) =>
    left.map((_, k) => {
      left[k] = Math.max(0, left[k] - (last?.ratesKbps[k] ?? 0)) + (slot % everySlots === 0 ? bits : 0);
      return { ...fields, backlogBits: left[k] };
    });
}

test('a heavier trickle leaves room for a guarantee that fits', () => {
  const trickle = trickles(1, { weight: 5, guaranteedKbps: 16 }, 1, 16);
  const ends = play({ maxUsersPerSlot: 1 }, 50, (slot, last) => [
    ...trickle(slot, last),
    { guaranteedKbps: 1200 },
  ]).filter((answer) => answer.windowComplete);
  expect(ends.map(({ guaranteesMet }) => guaranteesMet)).toEqual(times(5, () => [true, true]));
});

// A guarantee must not take the last grant. A policy that divides by the mean rate gives both to voices by its own choice, in
// one slot of twenty, which leaves six subcarriers idle.
test.each([
  ['lookahead', 0.03],
  ['max-rate', 0.03],
  ['proportional-fair', 6 / 8 / 20],
  ['m-lwdf', 6 / 8 / 20],
])('under %s, three voice guarantees and two grants a slot leave the band busy', (policy, idleShare) => {
  const voices = trickles(3, { guaranteedKbps: 16 }, 20, 320);
  const answers = play({ policy, maxUsersPerSlot: 2, windowSlots: 100 }, 400, (slot, last) => [
    ...voices(slot, last),
    {},
    {},
  ]);
  expect(answers.flatMap(({ owners }) => owners).filter((k) => k < 0).length).toBeLessThan(idleShare * 8 * 400);
  expect(times(3, (k) => meanKbps(answers, k))).toEqual([16, 16, 16]);
});

test.each([0.01, 0.03, 0.1])('a slice of %d of a small window gets that share in the long run', (share) => {
  const config = { direction: 'uplink', tddPattern: 'DDDSU', slices: { a: { minShare: share, maxShare: share } } };
  const owned = play(config, 2000, () => [{ slice: 'a' }, {}])
    .flatMap(({ owners }) => owners)
    .filter((k) => k === 0);
  expectNear(owned.length, share * 8 * 400, 0.05);
});

test.each(POLICIES)('under %s, limitKbps caps a full queue, and the rest goes to others', (policy) => {
  const answers = play({ policy, windowSlots: 20 }, 100, () => [{ backlogBits: 1e6, limitKbps: 600, weight: 9 }, {}]);
  expectNear(meanKbps(answers, 0), 600, 1e-6);
  expect(meanKbps(answers, 1)).toBeGreaterThan(2550);
});

test.each([{}, { delayBudgetMs: 500 }])('fifty bytes with no deadline wait about 10 ms beside %j', (other) => {
  const scheduler = new Scheduler({ powerMode: 'equal', powerBudget: 30, windowSlots: 200 });
  let [left, longest] = [0, 0];
  for (const [slot, gains] of [
    ...generateSlots({ model: 'rayleigh', rho: 0.9, users: 3, subcarriers: 12, seed: 1 }, 900),
  ].entries()) {
    if (slot % 300 === 50) left = 400;
    left -= scheduler.slot({
      gains,
      users: [{ backlogBits: left }, { utility: ELASTIC }, { backlogBits: 1e6, ...other }],
    }).ratesKbps[0];
    if (left > 1e-6) longest = Math.max(longest, (slot - 50) % 300);
    else left = 0;
  }
  expect(longest).toBeLessThan(40);
});

test('a phone whose grants never arrive takes no more than its half', () => {
  const reported = (slot, last) => ({ accumulatedRatesKbps: [0, slot % 100 === 0 ? 0 : last.accumulatedRatesKbps[1]] });
  expect(
    meanKbps(
      play({ windowSlots: 100 }, 400, () => [{}, {}], reported),
      1,
    ),
  ).toBeGreaterThan(0.95 * 1600);
});

test.each([1, 2, 3])('on seed %d, a cell with slices follows its plan in many slots, and keeps its quotas', (seed) => {
  const slices = { a: { minShare: 0.7 }, b: { maxShare: 0.25 } };
  const scheduler = new Scheduler({ powerBudget: 20, windowSlots: 20, slices, utility: ELASTIC });
  const users = times(6, (k) => ({ slice: k < 2 ? 'a' : 'b' }));
  const channel = { model: 'rayleigh', rho: 0.7, users: 6, subcarriers: 40, spreadDb: 6, seed };
  const answers = [...generateSlots(channel, 200)].map((gains) => scheduler.slot({ gains, users }));
  expect(answers.filter(({ solver }) => solver.iterations === 1).length).toBeGreaterThan(80);
  for (let first = 0; first < 200; first += 20) {
    const owners = answers.slice(first, first + 20).flatMap((answer) => answer.owners);
    expect(owners.filter((row) => row === 0 || row === 1).length).toBeGreaterThanOrEqual(0.7 * 800 - 1e-9);
    expect(owners.filter((row) => row >= 2).length).toBeLessThanOrEqual(0.25 * 800);
  }
});
