import { usableCount, usableShare } from '../../model/tdd.js';
import { listOf, range } from '../../model/vectors.js';
import type { Guarantees, SlotContext } from '../context.js';
import { subcarriersFor } from '../memory/efficiency.js';
import { creditedKbps } from '../memory/memory.js';
import { ageMsOf, reachKbpsOf } from './queues.js';

/** A guarantee is paced to be met with this share of its window to spare, in case the channel then fades. */
const SPARE_TIME = 0.1;
/** So that rounding cannot leave S a hair short. */
const MARGIN = 1 + 1e-9;

/** And what is that near is paid. */
const PAID = 1 - 1e-9;

/** The windows just before this one that had no usable slot, and passed their debt on. */
function barrenWindows({ config, slot, slotInWindow }: SlotContext): number {
  const { windowSlots, tddPattern = '' } = config;
  let count = 0;
  for (
    let start = slot - slotInWindow - windowSlots;
    start >= 0 && tddPattern.length > windowSlots;
    start -= windowSlots
  ) {
    if (usableCount(config, start, windowSlots) > 0) break;
    count++;
  }
  return count;
}

/** Sets what each guarantee owes in this window. One that joins a running cell is owed its rate from then on. */
function openDebts(context: SlotContext): void {
  const { users, memory, config, slot, slotInWindow, earlierSlots, laterSlots, isUsable } = context;
  const windows = 1 + barrenWindows(context);
  const start = slot - slotInWindow;
  users.forEach(({ guaranteedKbps }, k) => {
    if (guaranteedKbps === 0) return;
    const past = memory.users[k];
    const isJoining =
      memory.lastSlot >= 0 && (past.owedSlot < 0 || past.owedSlot < start - windows * config.windowSlots);
    const passed = earlierSlots / Math.max(1, earlierSlots + laterSlots + Number(isUsable));
    if (isJoining) past.owedShare = Math.min(1, 1 - passed + past.accumulatedKbps / guaranteedKbps);
    else if (past.owedSlot < start) past.owedShare = windows;
    past.owedSlot = slot;
  });
}

function owedKbps({ users, memory }: SlotContext, k: number): number {
  return users[k].guaranteedKbps * memory.users[k].owedShare;
}

/** What a user's S still lacks of its guarantee, as far as it will have the data. */
export function lackKbps(context: SlotContext, k: number): number {
  const [owed, had] = [owedKbps(context, k), creditedKbps(context.memory.users[k])];
  return had >= owed * PAID ? 0 : Math.min(owed * MARGIN, reachKbpsOf(context, k, context.laterSlots > 0)) - had;
}

/** Whether the frames that a call still has can wait for the next window, and it has lost none in this one. */
function isInTime({ users, memory, config, slot, slotInWindow }: SlotContext, k: number): boolean {
  const past = memory.users[k];
  const waitedMs = Math.max(ageMsOf(users[k], past, config), (past.congestedSlots - 1) * config.slotDurationMs);
  return past.lateSlot < slot - slotInWindow && waitedMs + config.slotDurationMs < users[k].delayBudgetMs;
}

/**
 * Per user, once its memory has counted the slot. At a window's end the plan no longer counts: a guarantee is met if it
 * is paid, or there was no more to send in time.
 */
export function guaranteesMet(context: SlotContext): boolean[] | undefined {
  const { guarantees, memory, users, laterSlots, isUsable, earlierSlots } = context;
  return guarantees?.kept.map((isKept, k) => {
    const { accumulatedKbps, leftoverKbps } = memory.users[k];
    const { hasQueue, delayBudgetMs, limitKbps } = users[k];
    if (accumulatedKbps >= PAID * Math.min(owedKbps(context, k), limitKbps)) return true;
    if (laterSlots > 0 || (!isUsable && earlierSlots === 0))
      return isKept && creditedKbps(memory.users[k]) === accumulatedKbps;
    return (hasQueue && leftoverKbps < 1e-9) || (isKept && delayBudgetMs < Infinity && isInTime(context, k));
  });
}

/**
 * Chooses the guarantees that fit in what is left of the window, each whole: greater weights first, then cheaper
 * ones. A guarantee gets cheaper as it is paid, so the choice holds. Takes their cost out of `supplyShare`.
 */
export function planGuarantees(context: SlotContext): Guarantees {
  const { users, config, subcarrierCount, earlierSlots, laterSlots, isUsable } = context;
  openDebts(context);
  // A window with no usable slot is judged by the next that has one.
  const slotsLeft =
    laterSlots + Number(isUsable) || (earlierSlots === 0 ? config.windowSlots * usableShare(config) : 0);
  const lacks = listOf(users.length, (k) => lackKbps(context, k));
  const costs = lacks.map((kbps, k) =>
    kbps > 0 ? subcarriersFor(context, k, (kbps * config.windowSlots) / slotsLeft) : 0,
  );
  const sliceRoom = Object.values(config.slices ?? {}).map(({ maxShare }) => maxShare * subcarrierCount);
  const guarantees = { kept: users.map(() => true), dueKbps: users.map(() => 0) };
  const horizon = Math.max(1, slotsLeft - SPARE_TIME * (earlierSlots + slotsLeft));
  let room = subcarrierCount;
  const claimants = range(users.length).filter((k) => lacks[k] > 0);
  const refused: number[] = [];
  for (const k of claimants.sort((a, b) => users[b].weight - users[a].weight || costs[a] - costs[b] || 0)) {
    const { slice } = users[k];
    if (!(costs[k] <= Math.min(room, sliceRoom[slice] ?? Infinity))) {
      guarantees.kept[k] = false;
      refused.push(k);
      continue;
    }
    room -= costs[k];
    if (slice >= 0) sliceRoom[slice] -= costs[k];
    guarantees.dueKbps[k] = lacks[k] / horizon;
  }
  // Costs are at equal power. Pooled power carries more, so the first guarantee that just misses is still tried.
  if (!context.rules.isEven && refused.length === claimants.length && costs[refused[0]] < 2 * subcarrierCount)
    guarantees.dueKbps[refused[0]] = lacks[refused[0]] / horizon;
  context.supplyShare *= Math.max(0.02, room / subcarrierCount);
  return guarantees;
}
