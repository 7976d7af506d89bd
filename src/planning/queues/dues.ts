import type { Goal } from '../../solver/blocks/worth.js';
import { zeros } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { ageMsOf } from './queues.js';

/** A few bytes are worth nothing to a curve for video, but they may be a handshake, so they wait no longer than this. */
const SCRAP_WAIT_MS = 10;
// Below every guarantee that cannot wait, which has from 1 to 3.
const [SCRAP_PRECEDENCE, WAITING_PRECEDENCE] = [0.1, 0.3];

/** Whether the user's best subcarrier would empty its queue. */
function isScrap({ snr, users, subcarrierCount, assignment, link }: SlotContext, k: number): boolean {
  const nats = assignment.backlogNats[k];
  if (!(nats > 0 && nats <= link.maxNats && nats < 100)) return false;
  const least = Math.expm1(nats);
  for (let n = 0; n < subcarrierCount; n++) if (snr[n * users.length + k] >= least) return true;
  return false;
}

/** What each user must get before anyone's utility counts, and who goes first when not all can. */
export function duesOf(context: SlotContext, { freesScraps }: Verdict): Goal['due'] {
  const { guarantees, users, kbpsPerNat, memory, config, assignment, laterSlots, rules } = context;
  if (!guarantees && !(freesScraps && assignment.hasBacklogs)) return undefined;
  const ageOf = (k: number): number => ageMsOf(users[k], memory.users[k], config);
  const [owed, scraps]: number[][] = [[], []];
  for (let k = 0; k < users.length; k++) {
    if (!(users[k].backlogKbps > 0)) continue;
    if (guarantees && guarantees.dueKbps[k] > 0) owed.push(k);
    else if (
      freesScraps &&
      users[k].delayBudgetMs === Infinity &&
      ageOf(k) >= SCRAP_WAIT_MS &&
      users[k].backlogKbps === users[k].queuedKbps &&
      isScrap(context, k)
    )
      scraps.push(k);
  }
  if (owed.length + scraps.length === 0) return undefined;
  const due = { nats: zeros(users.length), precedence: zeros(users.length) };
  const weights = [...new Set(owed.map((k) => users[k].weight))].sort((a, b) => a - b);
  // A trickle wastes most of a subcarrier and a whole seat, so while it has time it gives way, and leaves a seat free.
  const mayWait = (k: number): boolean =>
    laterSlots >= owed.length && 2 * ageOf(k) < users[k].delayBudgetMs && isScrap(context, k);
  const waiting: number[] = [];
  for (const k of owed) {
    due.nats[k] = (guarantees?.dueKbps[k] ?? 0) / kbpsPerNat;
    due.precedence[k] = 1 + (2 * weights.indexOf(users[k].weight)) / weights.length;
    if (mayWait(k)) waiting.push(k);
  }
  const seats = Math.max(1, rules.maxUsers - 1) - (owed.length - waiting.length);
  const byAge = (a: number, b: number): number => ageOf(b) - ageOf(a) || a - b;
  [...waiting.sort(byAge), ...scraps.sort(byAge)].forEach((k, place) => {
    const isWaiting = place < waiting.length;
    // It has the subcarrier anyway, so it takes all that it has.
    due.nats[k] = place < seats ? assignment.backlogNats[k] : 0;
    due.precedence[k] = isWaiting ? WAITING_PRECEDENCE : SCRAP_PRECEDENCE;
  });
  return due;
}
