import { expect, test } from 'vitest';
import { allocate, generateSlots, Scheduler } from '../../src/index.js';
import { CALL_CHANNEL, CALL_CONFIG, CallCell } from '../../src/simulation/calls/call-cell.js';
import { PacketCall } from '../../src/simulation/calls/packet-call.js';
import { Gcc } from '../../src/simulation/calls/senders/gcc.js';
import { Prague } from '../../src/simulation/calls/senders/prague.js';
import { expectNear, random, sum, times } from '../support/physics.js';

const VIDEO = { videoKbps: 1500, fps: 30, feedbackMs: 40 };

test.each([
  ['GCC', () => new Gcc()],
  ['the L4S sender', () => new Prague()],
])('%s finds a link’s rate, and follows it down, with its frames on time', (_name, controller) => {
  const call = new PacketCall(VIDEO, 130, 0, random(1).uniform, controller());
  for (let ms = 0; ms < 60_000; ms++) {
    const { headOfLineMs } = call.entryAt(ms);
    call.take(
      { bits: ms < 30_000 ? 1000 : 500, markProbability: Math.min(1, Math.max(0, (headOfLineMs - 20) / 40)) },
      ms,
      ms + 1,
    );
  }
  for (const [fromMs, kbps] of [
    [15_000, 1000],
    [45_000, 500],
  ]) {
    const frames = call.frames.filter(({ sentMs }) => sentMs >= fromMs && sentMs < fromMs + 14_000);
    expectNear(sum(frames.map(({ bits }) => bits)) / 14_000, 0.9 * kbps, 0.15);
    expect(frames.filter(({ delayMs }) => delayMs <= 130).length).toBeGreaterThan(0.95 * frames.length);
  }
});

function play({ policy = 'lookahead', sender, seed, users = 30, user = {}, video = {}, config = {} }) {
  const scheduler = new Scheduler({ ...CALL_CONFIG, slotDurationMs: 2, windowSlots: 100, policy, ...config });
  const cell = new CallCell(scheduler.state.config, { ...VIDEO, sender, ...video }, seed);
  for (const gains of generateSlots({ ...CALL_CHANNEL, users, seed }, 7100))
    cell.deliver(scheduler.slot(cell.request({ gains, users: gains.map(() => user) })));
  return cell.score(8000, 14_000);
}

test.each(['gcc', 'l4s'])('in overload, with %s senders, lookahead has more good calls than M-LWDF', (sender) => {
  const good = (policy) => sum([21, 22].map((seed) => play({ policy, sender, seed }).goodCalls));
  expect(good('lookahead')).toBeGreaterThan(good('m-lwdf'));
});

test.each([21, 22])('with minKbps, calls that are not admitted stay up (seed %d)', (seed) => {
  const { goodCalls, brokenCalls } = play({ sender: 'advised', seed, user: { minKbps: 60 } });
  expect([brokenCalls, goodCalls > 10 && goodCalls < 30]).toEqual([0, true]);
});

test.each([21, 22, 23])(
  'a cell that goes on from an older state keeps its calls and their targets (seed %d)',
  (seed) => {
    const original = new Scheduler({ ...CALL_CONFIG, slotDurationMs: 2, windowSlots: 100 });
    const cell = new CallCell(original.state.config, { ...VIDEO, sender: 'adaptive' }, seed);
    let [slot, state, request, answer] = [0];
    for (const gains of generateSlots({ ...CALL_CHANNEL, users: 30, seed }, 3200)) {
      if (slot === 3000) state = original.save();
      request = { ...cell.request({ gains }), slot: slot++ };
      answer = original.slot(request);
      cell.deliver(answer);
    }
    const share = sum(Scheduler.load(state).slot(request).targetRatesKbps) / sum(answer.targetRatesKbps);
    expectNear(share, 1, 0.1);
  },
);

test('baselines mark from 20 to 60 ms, and only users with ecn', () => {
  const users = [10, 30, 70, 70].map((headOfLineMs, k) => ({ backlogBits: 1e6, headOfLineMs, ecn: k < 3 }));
  expect(allocate({ policy: 'max-rate', gains: times(4, () => [1]), users }).markProbabilities).toEqual([
    0, 0.25, 1, 0,
  ]);
  expect(allocate({ gains: [[1]] }).markProbabilities).toBeUndefined();
});

/** Each call's target in each slot of 5 ms, through these CQIs. */
function targetsThrough(count, seconds, cqiAt) {
  const scheduler = new Scheduler({ ...CALL_CONFIG, slotDurationMs: 5, windowSlots: 40 });
  const cell = new CallCell(scheduler.state.config, { ...VIDEO, sender: 'advised', videoKbps: 900 }, 1);
  return times(200 * seconds, (slot) => {
    const answer = scheduler.slot(
      cell.request({ gainUnit: 'cqi', gains: times(count, (k) => times(12, () => cqiAt(5 * slot, k))) }),
    );
    cell.deliver(answer);
    return answer.targetRatesKbps;
  });
}

test.each(times(8, (seed) => seed))('after any spell of bad coverage the targets come back (seed %d)', (seed) => {
  const draw = random(seed);
  const spells = times(8, () => times(3, () => draw.pick([0, 1, 2, 13])));
  const targets = targetsThrough(1 + (seed % 3), 12, (ms, k) => spells[Math.floor(ms / 700)]?.[k] ?? 10);
  expect(Math.min(...targets.at(-1))).toBeGreaterThan(800);
});

test('within half a second of a fade, a target is no more than the whole cell could carry', () => {
  const targets = targetsThrough(1, 3, (ms) => (ms < 2000 ? 14 : 2));
  expect([targets[399][0], targets[500][0] <= 12 * 260 * 0.2344]).toEqual([900, true]);
});
