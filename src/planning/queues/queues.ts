import type { RadioConfig } from '../../model/config.js';
import { usableCount } from '../../model/tdd.js';
import type { User } from '../../model/users.js';
import type { SlotContext } from '../context.js';
import { creditedKbps, elapsedSlots, type UserMemory } from '../memory/memory.js';

/** Arrivals are averaged over this many slots or a window, whichever is longer, to span several video frames. */
const ARRIVAL_SLOTS = 200;
/** After this long with no data, or two such spans if that is longer, nothing more is expected. */
const SILENCE_MS = 1000;

export function expectsData({ arrivalSlot }: UserMemory, slot: number, config: RadioConfig): boolean {
  return (
    arrivalSlot >= 0 &&
    slot - arrivalSlot <= Math.max(SILENCE_MS / config.slotDurationMs, 2 * ARRIVAL_SLOTS, 2 * config.windowSlots)
  );
}

export function learnArrivals(
  user: UserMemory,
  backlogKbps: number,
  slot: number,
  { windowSlots, slotDurationMs }: RadioConfig,
): void {
  const elapsed = elapsedSlots(user, slot);
  const arrivedKbps = Math.max(0, backlogKbps - user.leftoverKbps);
  if (backlogKbps < user.leftoverKbps - 1 / slotDurationMs) user.lateSlot = slot;
  user.backlogsSeen = Math.min(user.backlogsSeen + elapsed, Math.max(ARRIVAL_SLOTS, windowSlots, elapsed));
  user.arrivalKbps += (arrivedKbps - elapsed * user.arrivalKbps) / user.backlogsSeen;
  if (backlogKbps > 0) user.arrivalSlot = slot;
}

/** The highest S that a user has the data for. With `looksAhead`, what will arrive is taken from what has. */
export function reachKbpsOf(
  { users, memory, config, slotInWindow }: SlotContext,
  k: number,
  looksAhead: boolean,
): number {
  const { accumulatedKbps, arrivalKbps, congestedSlots } = memory.users[k];
  const { backlogKbps, hasQueue, limitKbps } = users[k];
  // A full queue drops what arrives, so one that has not emptied for a window may have any amount to come.
  const laterKbps =
    !looksAhead || !hasQueue
      ? 0
      : congestedSlots > config.windowSlots
        ? Infinity
        : (config.windowSlots - slotInWindow - 1) * arrivalKbps;
  const addedKbps = Math.min((backlogKbps + laterKbps) / config.windowSlots, Math.max(0, limitKbps - accumulatedKbps));
  return creditedKbps(memory.users[k]) + addedKbps;
}

/** The age of the oldest queued bit. Unreported, it is estimated from the queue's length and its arrivals. */
export function ageMsOf(
  user: User,
  { congestedSlots, arrivalKbps }: UserMemory,
  { slotDurationMs }: RadioConfig,
): number {
  if (!user.hasQueue || user.queuedKbps === 0) return 0;
  return user.headOfLineMs >= 0
    ? user.headOfLineMs
    : slotDurationMs * Math.min(congestedSlots, user.queuedKbps / arrivalKbps);
}

/** The share of its usable slots that data of this age has let pass, with this one: 1 at its last chance. */
export function usedShareOf({ config, slot }: SlotContext, ageMs: number, budgetMs: number): number {
  const slotsIn = (ms: number): number => Math.min(2 ** 31, Math.floor(ms / config.slotDurationMs + 1e-9));
  const left = usableCount(config, slot + 1, Math.max(0, slotsIn(budgetMs - ageMs) - 1));
  return 1 - left / Math.max(1, usableCount(config, slot, slotsIn(budgetMs)));
}
