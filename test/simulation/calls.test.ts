import { expect, test } from 'vitest';
import { curveOf } from '../../src/model/utility.js';
import { scoreCalls, scoreStream } from '../../src/simulation/calls/score.js';
import { VideoCall } from '../../src/simulation/calls/video-call.js';
import { expectNear, sum, times, utilityOf } from '../support/physics.js';

const UTILITY = { type: 'sigmoid', inflectionKbps: 400 };
const SCORING = { curve: curveOf(UTILITY), budgetMs: 100, startMs: 0, endMs: 2000 };
const stream = (bits, lost = -1) =>
  scoreStream(
    times(40, (i) => ({ sentMs: 50 * i, bits, delayMs: i === lost ? 101 : 100 })),
    SCORING,
  );

test('a late frame freezes the picture for 200 ms, and spoils the call', () => {
  expect(stream(30_000)).toMatchObject({ isGood: true, isSatisfied: true, frozenMs: 0 });
  expect(stream(30_000, 5)).toMatchObject({ isGood: false, isSatisfied: false, frozenMs: 250 });
  expectNear(stream(30_000, 5).quality, (utilityOf(UTILITY, 480) + utilityOf(UTILITY, 600)) / 2, 1e-12);
});

test('a thin call is on time but not good, and a two-way call needs both directions', () => {
  expect(stream(10_000)).toMatchObject({ isGood: false, isSatisfied: true });
  const calls = [
    [stream(30_000), stream(30_000)],
    [stream(30_000), stream(10_000)],
  ];
  expect(scoreCalls(calls, SCORING)).toMatchObject({ goodCalls: 1, satisfiedCalls: 2 });
});

function sentKbps(sender, linkKbps) {
  const call = new VideoCall({ sender, videoKbps: 2000, fps: 30, feedbackMs: 50 }, 130, 0, () => 0.5);
  for (let ms = 0; ms < 20_000; ms++) {
    call.queueAt(ms);
    call.deliver(linkKbps, ms + 1);
    call.advise(700, ms);
  }
  return sum(call.frames.filter(({ sentMs }) => sentMs >= 10_000).map(({ bits }) => bits)) / 10_000;
}

test('each sender settles where its kind should', () => {
  expectNear(sentKbps('fixed', 900), 2000, 0.01);
  expectNear(sentKbps('advised', 900), 700, 0.01);
  expectNear(sentKbps('adaptive', 900), 830, 0.08);
});
