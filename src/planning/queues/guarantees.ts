import { listOf, range } from '../../model/vectors.js';
import type { Guarantees, SlotContext } from '../context.js';
import { subcarriersFor } from '../memory/efficiency.js';
import { reachKbpsOf } from './queues.js';

/** A guarantee is paced to be met with this share of its window to spare, in case the channel then fades. */
const SPARE_TIME = 0.1;
/** So that rounding cannot leave S a hair short. */
const MARGIN = 1 + 1e-9;

/** What a user's S still lacks of its guarantee, as far as it will have the data. */
export function lackKbps(context: SlotContext, k: number): number {
  const { guaranteedKbps } = context.users[k];
  const { accumulatedKbps } = context.memory.users[k];
  if (accumulatedKbps >= guaranteedKbps) return 0;
  return Math.min(guaranteedKbps * MARGIN, reachKbpsOf(context, k, context.laterSlots > 0)) - accumulatedKbps;
}

/**
 * Chooses the guarantees that fit in what is left of the window, each whole: greater weights first, then cheaper
 * ones. A guarantee gets cheaper as it is paid, so the choice holds. Takes their cost out of `supplyShare`.
 */
export function planGuarantees(context: SlotContext): Guarantees {
  const { users, config, subcarrierCount, earlierSlots, laterSlots, isUsable } = context;
  const slotsLeft = laterSlots + Number(isUsable);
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
