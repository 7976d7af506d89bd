import type { Curve } from '../../model/utility.js';
import { tangentKbps } from '../../model/utility.js';
import { listOf, mean, sum } from '../../model/vectors.js';
import { quantile } from '../reports/statistics.js';

export interface SentFrame {
  sentMs: number;
  bits: number;
  /** Infinity if it never arrived whole. */
  delayMs: number;
}

export interface Scoring {
  curve: Curve;
  budgetMs: number;
  /** Frames sent in this span count. It is a whole number of seconds long. */
  startMs: number;
  endMs: number;
}

/** One direction of one call, as the person who watches it sees it. */
export interface StreamScore {
  isGood: boolean;
  /** 3GPP TR 38.838: 99% of its frames are on time. A paused sender's are not. */
  isSatisfied: boolean;
  /** Under 90% of its frames are on time, or it has none. */
  isBroken: boolean;
  quality: number;
  frames: number;
  frozenMs: number;
  /** Of the frames that were on time. */
  delaysMs: number[];
}

export interface CallScores {
  calls: number;
  goodCalls: number;
  brokenCalls: number;
  satisfiedCalls: number;
  /** The sum over calls of the mean utility of the bits shown each second. */
  quality: number;
  onTimeShare: number;
  frozenShare: number;
  delayP50Ms?: number;
  delayP95Ms?: number;
  delayP99Ms?: number;
}

/** After a lost frame the picture stands until a key frame has been asked for and sent. */
const FREEZE_MS = 200;
const GOOD_SHARE = 0.99;
const WORKING_SHARE = 0.9;

export function scoreStream(frames: readonly SentFrame[], { curve, budgetMs, startMs, endMs }: Scoring): StreamScore {
  const shownKbps = listOf(Math.round((endMs - startMs) / 1000), () => 0);
  const delaysMs: number[] = [];
  let [sent, shown, frozenMs, frozenUntilMs, shownAtMs] = [0, 0, 0, -1, startMs];
  // The picture is frozen from the last frame shown to the next, whether frames were lost or none were sent.
  const show = (atMs: number): void => {
    if (atMs - shownAtMs > FREEZE_MS) frozenMs += atMs - shownAtMs;
    shownAtMs = atMs;
  };
  for (const { sentMs, bits, delayMs } of frames) {
    if (delayMs > budgetMs) frozenUntilMs = sentMs + FREEZE_MS;
    if (sentMs < startMs || sentMs >= endMs) continue;
    sent++;
    if (delayMs <= budgetMs) delaysMs.push(delayMs);
    if (sentMs < frozenUntilMs) continue;
    shown++;
    show(sentMs);
    shownKbps[Math.floor((sentMs - startMs) / 1000)] += bits / 1000;
  }
  show(endMs);
  const worstKbps = shownKbps.reduce((a, b) => Math.min(a, b));
  const leastKbps = curve.kind === 'smooth' ? curve.inflectionKbps : 0.8 * tangentKbps(curve);
  return {
    isGood: shown >= GOOD_SHARE * sent && worstKbps > 0 && worstKbps >= leastKbps,
    isSatisfied: delaysMs.length >= GOOD_SHARE * sent && worstKbps > 0,
    isBroken: sent === 0 || delaysMs.length < WORKING_SHARE * sent,
    quality: mean(shownKbps.map((kbps) => curve.value(kbps))),
    frames: sent,
    frozenMs,
    delaysMs,
  };
}

/** Each call is its streams, one per direction, and is good only if all of them are. */
export function scoreCalls(calls: readonly (readonly StreamScore[])[], { startMs, endMs }: Scoring): CallScores {
  const streams = calls.flat();
  const delaysMs = streams.flatMap((stream) => stream.delaysMs);
  return {
    calls: calls.length,
    goodCalls: calls.filter((call) => call.every(({ isGood }) => isGood)).length,
    brokenCalls: calls.filter((call) => call.some(({ isBroken }) => isBroken)).length,
    satisfiedCalls: calls.filter((call) => call.every(({ isSatisfied }) => isSatisfied)).length,
    quality: sum(calls.map((call) => mean(call.map(({ quality }) => quality)))),
    onTimeShare: delaysMs.length / Math.max(1, sum(streams.map(({ frames }) => frames))),
    frozenShare: mean(streams.map(({ frozenMs }) => frozenMs)) / (endMs - startMs),
    delayP50Ms: quantile(delaysMs, 0.5),
    delayP95Ms: quantile(delaysMs, 0.95),
    delayP99Ms: quantile(delaysMs, 0.99),
  };
}
