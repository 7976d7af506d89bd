import { expect, test } from 'vitest';
import { allocate, generateSlots, Scheduler } from '../../src/index.js';
import { CALL_CHANNEL, CALL_CONFIG, CallCell } from '../../src/simulation/calls/call-cell.js';
import { expectNear, sum, times } from '../support/physics.js';

const SEEDS = [11, 12];

/** Seven seconds of calls, of which the last four are scored. `change` may rewrite each request. */
function play({ config = {}, users = 20, sender = 'fixed', seed = 1, change = (request, _ms) => request }) {
  const scheduler = new Scheduler({ ...CALL_CONFIG, slotDurationMs: 2, windowSlots: 100, ...config });
  const { slotDurationMs } = scheduler.state.config;
  const cell = new CallCell(scheduler.state.config, { sender, videoKbps: 800, fps: 30, feedbackMs: 50 }, seed);
  const answers = [];
  for (const gains of generateSlots({ ...CALL_CHANNEL, users, seed }, 7200 / slotDurationMs)) {
    answers.push(scheduler.slot(change(cell.request({ gains }), answers.length * slotDurationMs)));
    cell.deliver(answers.at(-1));
  }
  return { ...cell.score(3000, 7000), answers: answers.slice(3000 / slotDurationMs) };
}

const headOfLineOnly = (request) => ({
  ...request,
  users: request.users.map(({ frames, ...user }) => ({
    ...user,
    backlogBits: sum(frames.map(([bits]) => bits)),
    headOfLineMs: frames[0]?.[1] ?? 0,
  })),
});

test.each([
  ['equal power', {}],
  ['adaptive power', { config: { powerMode: 'adaptive' } }],
  ['slots of 10 ms', { config: { slotDurationMs: 10, windowSlots: 20 } }],
  ['TDD', { config: { tddPattern: 'DDDSU' } }],
  ['only the head-of-line delay', { change: headOfLineOnly }],
])('in overload, with %s, lookahead has more good calls than the baselines', (_name, options) => {
  const good = (policy) =>
    sum(SEEDS.map((seed) => play({ ...options, seed, config: { ...options.config, policy } }).goodCalls));
  expect(good('lookahead')).toBeGreaterThan(Math.max(good('max-rate'), good('exp-pf')));
});

test.each(SEEDS)('advised calls stay admitted, and their targets move slowly (seed %d)', (seed) => {
  const { answers, goodCalls, onTimeShare } = play({ sender: 'advised', users: 30, seed });
  const admitted = answers[0].served.flatMap((isServed, k) => (isServed ? [k] : []));
  const kept = admitted.filter((k) => answers.every(({ served }) => served[k]));
  expect(admitted.length).toBeLessThan(30);
  expect(kept.length).toBeGreaterThanOrEqual(admitted.length - 1);
  expect(goodCalls).toBeGreaterThanOrEqual(kept.length - 1);
  expect(onTimeShare).toBeGreaterThan(0.99);
  for (const k of kept) {
    const targets = answers.map(({ targetRatesKbps }) => targetRatesKbps[k]);
    expect(Math.max(...targets)).toBeLessThanOrEqual(800);
    expect(Math.max(...targets.slice(50).map((kbps, t) => Math.abs(Math.log(kbps / targets[t]))))).toBeLessThan(0.16);
  }
});

test.each(SEEDS)('a call whose channel collapses gives its place to another (seed %d)', (seed) => {
  const fade = (gain, k) => (k < 6 ? gain * 1e-5 : gain);
  const change = (request, ms) =>
    ms < 3500 ? request : { ...request, gains: request.gains.map((row, k) => row.map((gain) => fade(gain, k))) };
  const { answers } = play({ sender: 'advised', users: 30, seed, change });
  const [before, after] = [answers[0].served, answers.at(-1).served];
  expect([before.slice(0, 6), after.slice(0, 6)]).toEqual([times(6, () => true), times(6, () => false)]);
  expect(after.some((isServed, k) => isServed && !before[k])).toBe(true);
});

test('a newcomer waits in a full cell, and is admitted when a call leaves', () => {
  const scheduler = new Scheduler({ ...CALL_CONFIG, slotDurationMs: 5 });
  // One subcarrier carries 780 kbit/s: one call of 600, and not two.
  const run = (ids) =>
    times(400, () =>
      scheduler.slot({
        gains: ids.map(() => [7]),
        users: ids.map((id) => ({ id, frames: [], followsTarget: true, maxKbps: 600, guaranteedKbps: 600 })),
      }),
    ).at(-1).targetRatesKbps;
  expect([run(['a']), run(['b', 'a']), run(['b'])]).toEqual([[600], [0, 600], [600]]);
});

test.each(SEEDS)('voice is on time beside downloads, which get the rest (seed %d)', (seed) => {
  const scheduler = new Scheduler({ powerMode: 'equal', powerBudget: 8, windowSlots: 100 });
  let [left, late, idle] = [0, 0, 0];
  for (const gains of generateSlots(
    { model: 'rayleigh', rho: 0.9, users: 8, subcarriers: 8, spreadDb: 10, seed },
    2000,
  )) {
    const ageMs = scheduler.state.nextSlot % 20;
    if (ageMs === 10) [late, left] = [late + Number(left > 1e-6), 0];
    if (ageMs === 0) left = 320;
    const voice = { guaranteedKbps: 16, delayBudgetMs: 10, frames: left > 1e-6 ? [[left, ageMs]] : [] };
    const download = { utility: { type: 'log', scaleKbps: 500 } };
    const { ratesKbps, owners } = scheduler.slot({ gains, users: [...times(7, () => download), voice] });
    left -= ratesKbps[7];
    idle += owners.filter((k) => k < 0).length;
  }
  expect(late).toBeLessThanOrEqual(1);
  expect(idle).toBe(0);
});

test.each([{}, { contiguous: true, blockRate: 'worst', maxUsersPerSlot: 2 }, { direction: 'uplink' }])(
  'under %j, of two guarantees that do not both fit the heavier is kept whole',
  (rules) => {
    // Under equal power, either edge user could have 1,600 kbit/s alone.
    const scheduler = new Scheduler({ powerMode: 'equal', windowSlots: 20, ...rules, maxSpectralEfficiency: 1 });
    const users = [{ guaranteedKbps: 1000 }, { guaranteedKbps: 1000, weight: 2 }, { weight: 50 }];
    const gains = [0, 0, 20].map((db) => times(8, () => db));
    const ends = times(60, () => scheduler.slot({ gains, gainUnit: 'sinr-db', users })).filter((a) => a.windowComplete);
    for (const { guaranteesMet, accumulatedRatesKbps } of ends) {
      expect(guaranteesMet).toEqual([false, true, true]);
      expect(accumulatedRatesKbps[1]).toBeGreaterThanOrEqual(1000);
      expect(accumulatedRatesKbps[2]).toBeGreaterThan(400);
    }
  },
);

test.each(['m-lwdf', 'exp-pf'])('%s serves the queue that is older against its own budget', (policy) => {
  const queue = (headOfLineMs, delayBudgetMs) => ({ backlogBits: 1e6, headOfLineMs, delayBudgetMs });
  const owner = (...users) => allocate({ policy, gains: [[2], [2]], users }).owners[0];
  expect([owner(queue(10, 100), queue(50, 100)), owner(queue(10, 15), queue(50, 100))]).toEqual([1, 0]);
});

test('a request with no call fields gets none in its answer', () => {
  const { targetRatesKbps, guaranteesMet, grants } = allocate({ gains: [[1]], users: [{ backlogBits: 9 }] });
  expect([targetRatesKbps, guaranteesMet, grants]).toEqual([undefined, undefined, undefined]);
});

test.each([
  [{ frames: [[1, -1]] }, /users\[1\].frames\[0\]\[1\]/],
  [{ frames: times(2, (age) => [1, age]) }, /users\[1\].frames\[1\].*oldest first/],
  [{ frames: times(257, () => [1, 1]) }, /users\[1\].frames.*256/],
  [{ frames: [[1, 1]], backlogBits: 5 }, /users\[1\].*backlogBits/],
  [{ headOfLineMs: 5 }, /users\[1\].*backlogBits/],
])('bad queue %# is refused with its place, and changes nothing', (user, message) => {
  const scheduler = new Scheduler();
  const { accumulatedRatesKbps } = scheduler.slot({ gains: [[1], [2]] });
  expect(() => scheduler.slot({ gains: [[1], [2]], users: [{}, user] })).toThrow(message);
  expect(scheduler.state).toMatchObject({ nextSlot: 1, accumulatedRatesKbps });
});

test('maxKbps caps S for a user with no queue', () => {
  const scheduler = new Scheduler({ powerBudget: 4 });
  const request = { gains: [9, 1].map((gain) => times(4, () => gain)), users: [{ maxKbps: 250 }, {}] };
  const [capped] = times(10, () => scheduler.slot(request)).at(-1).accumulatedRatesKbps;
  expect(capped).toBeLessThanOrEqual(250.001);
  expectNear(capped, 250, 0.1);
});
