import { type Bearer, bearerOf, queuedBits } from '../../model/bearers.js';
import { type FlowSpec, NO_SPEC, type RadioConfig } from '../../model/config.js';
import { type BearerMemory, copyBearerMemory, type PhoneMemory } from '../../model/memory.js';
import { TUNING } from '../../model/tuning.js';
import { curveOf } from '../../model/utility.js';
import { mapped, range, sortFalling } from '../../model/vectors.js';
import { floats, integersOf } from '../../solver/scratch.js';
import { openDebt } from '../guarantees.js';
import type { SlotInput, SlotTime } from '../observation.js';

/** Arrivals are averaged over this many slots or a window, whichever is longer, to span several video frames. */
const ARRIVAL_SLOTS = 200;

/** An idle bearer has nothing to send, and shows no sign that it will. It costs no more than its checking. */
export function isIdle(spec: FlowSpec, { busyAtMs }: BearerMemory, nowMs: number, config: RadioConfig): boolean {
  if (queuedBits(spec) > 0 || spec.followsTarget) return false;
  const spanMs = 2 * Math.max(ARRIVAL_SLOTS, config.windowSlots) * config.slotDurationMs;
  return busyAtMs < 0 || nowMs - busyAtMs > Math.max(TUNING.usualMs, spanMs);
}

/** The slots that a bearer's mean of arrivals spans, with this one. */
export function arrivalSlotsOf({ history, elapsedMs }: Bearer, { windowSlots, slotDurationMs }: RadioConfig): number {
  const elapsed = elapsedMs / slotDurationMs;
  return Math.min(history.arrivalSlots + elapsed, Math.max(ARRIVAL_SLOTS, windowSlots, elapsed));
}

function learnQueue(bearer: Bearer, { config, followsOutage }: SlotTime): void {
  const { history, queuedKbps } = bearer;
  const slotMs = config.slotDurationMs;
  // Nobody knows what left the queue in an outage, so the usual amount is taken to have come.
  bearer.arrivedBits = slotMs * (followsOutage ? history.arrivalKbps : queuedKbps - history.leftoverKbps);
  bearer.isLosing = bearer.arrivedBits < -1;
  const surpriseBits = Math.max(0, bearer.arrivedBits) - bearer.elapsedMs * history.arrivalKbps;
  bearer.arrivalKbps = history.arrivalKbps + surpriseBits / slotMs / arrivalSlotsOf(bearer, config);
  // An age that is not reported is estimated from the queue's length and its arrivals.
  if (queuedKbps === 0) bearer.ageMs = 0;
  else if (bearer.ageMs < 0) bearer.ageMs = slotMs * Math.min(history.congestedSlots, queuedKbps / bearer.arrivalKbps);
}

function learn(bearer: Bearer, past: BearerMemory, time: SlotTime): void {
  const { config, nowMs } = time;
  // Only a guarantee's debt is noted in it before the slot is accounted for.
  bearer.history = bearer.guaranteedKbps > 0 ? copyBearerMemory(past) : past;
  if (past.seenAtMs >= 0) bearer.elapsedMs = Math.max(config.slotDurationMs, nowMs - past.seenAtMs);
  if (bearer.hasQueue) learnQueue(bearer, time);
  else bearer.ageMs = 0;
  if (bearer.limitKbps === Infinity) return;
  const isReached = past.accumulatedKbps >= bearer.limitKbps * (1 - 1e-9);
  const roomKbps = isReached ? 0 : (bearer.limitKbps - past.accumulatedKbps) * config.windowSlots;
  bearer.backlogKbps = Math.min(bearer.backlogKbps, roomKbps);
}

export interface ActiveBearers {
  bearers: Bearer[];
  /** Each phone's. */
  rows: number[];
  /** Of any bearer, idle or not, so that every answer has the same fields. */
  hasCalls: boolean;
  hasGuarantees: boolean;
}

/** The bearers that are not idle, the least served first. Equals rotate with the slot, for callers that keep no cell. */
export function activeBearers(input: SlotInput, time: SlotTime, pasts: readonly PhoneMemory[]): ActiveBearers {
  const { config, slot, nowMs } = time;
  const usualCurve = curveOf(config.utility);
  const found: Bearer[] = [];
  const add = (row: number, flow: number): void => {
    const user = input.users?.[row] ?? NO_SPEC;
    const bearer = bearerOf(config, usualCurve, user, user.flows?.[flow] ?? user);
    bearer.flow = flow;
    learn(bearer, pasts[row].bearers[flow], time);
    if (user.lostBlocks) bearer.isLosing = true;
    if (bearer.guaranteedKbps > 0) openDebt(bearer, time, input.memory.lastSlot >= 0);
    // Until the phones have their places.
    bearer.phone = row;
    found.push(bearer);
  };
  let [hasCalls, hasGuarantees] = [false, false];
  for (let i = 0, row = slot % pasts.length; i < pasts.length; i++, row = row + 1 < pasts.length ? row + 1 : 0) {
    const user = input.users?.[row] ?? NO_SPEC;
    if (user.flows?.length === 0) hasCalls ||= (user.delayBudgetMs ?? config.delayBudgetMs) !== undefined;
    for (let flow = 0; flow < (user.flows?.length ?? 1); flow++) {
      const spec = user.flows?.[flow] ?? user;
      const hasBudget = (spec.delayBudgetMs ?? user.delayBudgetMs) !== undefined;
      hasCalls ||=
        hasBudget || !!spec.followsTarget || (config.delayBudgetMs !== undefined && queuedBits(spec) < Infinity);
      hasGuarantees ||= spec.guaranteedKbps !== undefined;
      if (!isIdle(spec, pasts[row].bearers[flow], nowMs, config)) add(row, flow);
    }
  }
  // A policy always sees someone, so that its answer has the same fields in every slot.
  for (let row = 0; found.length === 0 && row < pasts.length; row++)
    if (input.users?.[row].flows?.length !== 0) add(row, 0);
  const keys = floats(found.length);
  for (let i = 0; i < found.length; i++) keys[i] = -found[i].history.averageRateKbps;
  const phoneOf = integersOf(pasts.length, -1);
  const rows: number[] = [];
  const bearers = mapped(sortFalling(range(found.length), keys, 0), (i) => {
    const row = found[i].phone;
    if (phoneOf[row] < 0) phoneOf[row] = rows.push(row) - 1;
    found[i].phone = phoneOf[row];
    return found[i];
  });
  return { bearers, rows, hasCalls, hasGuarantees };
}
