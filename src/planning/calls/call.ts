import { copierOf } from '../../model/copier.js';
import type { User } from '../../model/users.js';

/** What is remembered of a user in a cell that has calls. Times are in ms from slot 0. */
export interface Call {
  startedAtMs: number;
  /** −1 while it is not admitted. */
  admittedAtMs: number;
  /** Its good subcarriers' rate, smoothed over the time that it has been admitted. */
  usualNats: number;
  /** A call that was dropped waits, so that it does not go in and out. */
  barredUntilMs: number;
  targetKbps: number;
  /** Of those that are not admitted, the share of an ordinary claim that it has on what is left over. */
  standby: number;
  /** Below 1 for the calls that give way first, and those that are not admitted. */
  maxUrgency: number;
  /** With no deadline: how far it is behind its target, as time at that rate. */
  lagMs: number;
  /** With one: the age of its queue in its last slot. */
  ageMs: number;
  /** The most of its time that it has used since the last plan. */
  peakLateness: number;

  /** What its sender has been sending, or 0 when that is not yet known. */
  sendsKbps: number;
  /** The span over which that is being measured, which starts and ends as a frame arrives. */
  spanStartMs: number;
  spanBits: number;
  spanCount: number;
  /** A late queue may be dropping what arrives. */
  isSpanShort: boolean;
  lastSpanKbps: number;
  /** The rate from which it has been rising in every span, and the extremes of `sendsKbps`. */
  riseFromKbps: number;
  rises: number;
  lowKbps: number;
  highKbps: number;
  /** Whether it has been seen to choose its own rate. */
  adapts: boolean;
  /** When it was last given delay to slow it down, from what rate, and how often in a row to no effect. */
  heldAtMs: number;
  heldFromKbps: number;
  holds: number;
}

/** What a cell has learned that it can promise. */
export interface Headroom {
  /** As a share of the band. It is not bound by 1, since costs are only estimates. */
  share: number;
  /** The share that the last plan promised, the part of it that only a dropped call gives back, and whether anyone wanted more. */
  load: number;
  leastLoad: number;
  /** The part that self-adapting senders have yet to climb to. */
  unusedLoad: number;
  /** Of the admitted calls, smoothed. */
  lateness: number;
  isFull: boolean;
  startedAtMs: number;
  plannedAtMs: number;
  droppedAtMs: number;
}

/** The urgency of a download that is on pace, and the most that a call which is not admitted usually has. */
export const EVEN_URGENCY = 0.3;

/** For a sender that follows its target and states no budget: conversational video's, from 3GPP's 5QI 2. */
const DEFAULT_BUDGET_MS = 150;

export function newCall(nowMs: number): Call {
  return {
    startedAtMs: nowMs,
    admittedAtMs: -1,
    usualNats: 0,
    barredUntilMs: 0,
    targetKbps: 0,
    standby: 1,
    maxUrgency: 1,
    lagMs: 0,
    ageMs: 0,
    peakLateness: 0,
    sendsKbps: 0,
    spanStartMs: -1,
    spanBits: 0,
    spanCount: 0,
    isSpanShort: false,
    lastSpanKbps: 0,
    riseFromKbps: 0,
    rises: 0,
    lowKbps: 0,
    highKbps: 0,
    adapts: false,
    heldAtMs: -1,
    heldFromKbps: 0,
    holds: 0,
  };
}

/** Infinity for a user whose data has no deadline, which is paced at its target. */
export function budgetMsOf({ delayBudgetMs, followsTarget, hasQueue }: User): number {
  return delayBudgetMs === Infinity && followsTarget && hasQueue ? DEFAULT_BUDGET_MS : delayBudgetMs;
}

export function isCall(user: User): boolean {
  return user.followsTarget || user.delayBudgetMs < Infinity;
}

export const copyCall = copierOf(newCall(0));
