import { curveOf } from '../../model/utility.js';
import { type CallScores, scoreCalls, scoreStream } from './score.js';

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
    [downlink, ...uplinkFrames.slice(k, k + 1)].map((frames) =>
      scoreStream(
        frames.map(([sentMs, bits, delayMs]) => ({ sentMs, bits, delayMs: delayMs < 0 ? Infinity : delayMs })),
        scoring,
      ),
    ),
  );
  return scoreCalls(calls, scoring);
}
