import { expect, test } from 'vitest';
import { generateSlots, Scheduler } from '../../src/index.js';
import { POLICY_IDS } from '../../src/policies/table.js';
import { sum, times } from '../support/physics.js';

test.each(POLICY_IDS.flatMap((policy) => ['adaptive', 'equal'].map((powerMode) => [policy, powerMode])))(
  'under %s with %s power, none of nine equal users starves',
  (policy, powerMode) => {
    const scheduler = new Scheduler({ policy, powerMode, powerBudget: 4 });
    const gains = times(9, () => times(4, () => 1));
    const answers = times(900, () => scheduler.slot({ gains }));
    const totals = gains.map((_, k) => sum(answers.map(({ ratesKbps }) => ratesKbps[k])));
    expect(Math.min(...totals)).toBeGreaterThan(0.5 * Math.max(...totals));
  },
);

test.each([1, 2, 3])('lookahead leaves a margin for error below a step (seed %d)', (seed) => {
  const points = [
    [299.999, 0],
    [300, 1],
  ];
  const users = [{ utility: { type: 'table', points }, weight: 100 }, {}, {}, {}];
  const scheduler = new Scheduler({ powerBudget: 4 });
  const ends = [...generateSlots({ model: 'rayleigh', rho: 0.7, users: 4, subcarriers: 16, seed }, 500)]
    .map((gains) => scheduler.slot({ gains, users }))
    .filter(({ windowComplete }) => windowComplete);
  expect(ends.filter(({ utilities }) => utilities[0] === 100).length).toBeGreaterThanOrEqual(48);
});

test.each(POLICY_IDS)('under %s a new holder of an id is scheduled as a new id would be', (policy) => {
  const slots = [...generateSlots({ model: 'rayleigh', rho: 0.7, users: 3, subcarriers: 8, seed: 4 }, 40)];
  const run = (newcomer) => {
    const scheduler = new Scheduler({ policy, powerBudget: 4 });
    const usersAt = (t) => ['a', 'b', t < 25 ? 'c' : t === 25 ? newcomer : newcomer.id];
    return slots.map((gains, t) => scheduler.slot({ gains, users: usersAt(t) }).accumulatedRatesKbps);
  };
  expect(run({ id: 'c', isNew: true })).toEqual(run({ id: 'd' }));
});

test('a cell may have no users, first and later', () => {
  const scheduler = new Scheduler();
  const owners = [[], [[1, 1]], []].map((gains) => scheduler.slot({ gains }).owners);
  expect(owners).toEqual([[], [0, 0], [-1, -1]]);
});
