import { curveOf } from '../../model/utility.js';
import { type CallScores, type Scoring, type StreamScore, scoreCalls, scoreStream } from './score.js';

type Frames = [sentMs: number, bits: number, delayMs: number][];

/** What the ns-3 scenario prints. A delay of −1 is a frame that never arrived. */
export interface Ns3Run {
  wallSeconds: number;
  inflectionKbps: number;
  budgetMs: number;
  startMs: number;
  endMs: number;
  downlinkFrames: Frames[];
  uplinkFrames: Frames[];
  /** Of the mixed scenario. */
  voiceFrames?: Frames[];
  voiceBudgetMs?: number;
  /** Per user and window. */
  downloadBytes?: number[][];
}

function streamOf(frames: Frames, scoring: Scoring): StreamScore {
  return scoreStream(
    frames.map(([sentMs, bits, delayMs]) => ({ sentMs, bits, delayMs: delayMs < 0 ? Infinity : delayMs })),
    scoring,
  );
}

/** Voice has no least rate, so it is its `satisfiedCalls` that count. */
export function scoreNs3Voice({ voiceFrames = [], voiceBudgetMs = 0, startMs, endMs }: Ns3Run): CallScores {
  const scoring = { curve: curveOf({ type: 'sigmoid', inflectionKbps: 1 }), budgetMs: voiceBudgetMs, startMs, endMs };
  return scoreCalls(
    voiceFrames.map((frames) => [streamOf(frames, scoring)]),
    scoring,
  );
}

export function scoreNs3Run({
  inflectionKbps,
  budgetMs,
  startMs,
  endMs,
  downlinkFrames,
  uplinkFrames,
}: Ns3Run): CallScores {
  const scoring = { curve: curveOf({ type: 'sigmoid', inflectionKbps }), budgetMs, startMs, endMs };
  const calls = downlinkFrames.map((downlink, k) =>
    [downlink, ...uplinkFrames.slice(k, k + 1)].map((frames) => streamOf(frames, scoring)),
  );
  return scoreCalls(calls, scoring);
}
