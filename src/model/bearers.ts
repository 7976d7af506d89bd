import type { FlowSpec, RadioConfig, UserSpec } from './config.js';
import { type BearerMemory, NEW_BEARER } from './memory.js';
import { type Curve, curveOf } from './utility.js';

/** What has a queue, a promise and a utility: one of a user's flows, or a user that lists none. */
export interface Bearer {
  /** Its phone's place in the slot, and its own among that phone's flows. */
  phone: number;
  flow: number;
  history: BearerMemory;
  weight: number;
  curve: Curve;
  /** Whether it reported a queue, and that queue as a rate for one slot. */
  hasQueue: boolean;
  queuedKbps: number;
  /** The most that it can take in this slot, which a limit may make less than its queue. */
  backlogKbps: number;
  /** What came since its last slot, and how long ago that was. It is below 0 when the caller has dropped more. */
  arrivedBits: number;
  elapsedMs: number;
  /** The mean that arrives in a slot, with this one counted, and whether it shows signs of losing frames. */
  arrivalKbps: number;
  isLosing: boolean;
  /** The age of its oldest bit, and what is left of that bit's frame. −1 for a caller that knows no frames. */
  ageMs: number;
  headBits: number;
  /** Infinity with no deadline, or no queue to apply one to. */
  delayBudgetMs: number;
  followsTarget: boolean;
  ecn: boolean;
  /** The lesser of its `maxKbps` and its `limitKbps`. */
  maxKbps: number;
  /** What its S may not pass. */
  limitKbps: number;
  minKbps: number;
  guaranteedKbps: number;
  /** Its place among the config's slices, or −1. */
  slice: number;
}

export const MAX_FLOWS = 32;

/** Infinity for a bearer that reports no queue. */
export function queuedBits({ backlogBits }: FlowSpec): number {
  return backlogBits ?? Infinity;
}

/** A flow as its request states it. It takes from `user` what it leaves out. `usualCurve` is the config's. */
export function bearerOf(config: RadioConfig, usualCurve: Curve, user: UserSpec, spec: FlowSpec): Bearer {
  const queuedKbps = queuedBits(spec) / config.slotDurationMs;
  const hasQueue = queuedKbps < Infinity;
  const maxKbps = Math.min(spec.maxKbps ?? Infinity, spec.limitKbps ?? Infinity);
  const [utility, slice] = [spec.utility ?? user.utility, spec.slice ?? user.slice];
  return {
    phone: 0,
    flow: 0,
    history: NEW_BEARER,
    weight: spec.weight ?? user.weight ?? 1,
    curve: utility ? curveOf(utility) : usualCurve,
    hasQueue,
    queuedKbps,
    backlogKbps: queuedKbps,
    arrivedBits: 0,
    arrivalKbps: 0,
    isLosing: false,
    elapsedMs: config.slotDurationMs,
    ageMs: spec.headOfLineMs ?? -1,
    headBits: spec.headBits ?? -1,
    delayBudgetMs: hasQueue ? (spec.delayBudgetMs ?? user.delayBudgetMs ?? config.delayBudgetMs ?? Infinity) : Infinity,
    followsTarget: spec.followsTarget ?? false,
    ecn: spec.ecn ?? false,
    maxKbps,
    limitKbps: hasQueue ? (spec.limitKbps ?? Infinity) : maxKbps,
    minKbps: spec.minKbps ?? 0,
    guaranteedKbps: spec.guaranteedKbps ?? 0,
    slice: slice === undefined ? -1 : Object.keys(config.slices ?? {}).indexOf(slice),
  };
}

export function utilitiesOf(bearers: readonly Bearer[], ratesKbps: ArrayLike<number>): number[] {
  return bearers.map(({ weight, curve }, k) => weight * curve.value(ratesKbps[k]));
}
