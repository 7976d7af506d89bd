import type { SlotContext } from '../context.js';
import { ageMsOf } from './queues.js';

/** δ: the share of frames that may be late. */
const LATE_SHARE = 0.01;

/**
 * a·W per user, with a = −ln δ / budget, or undefined for a user with no deadline. W counts this slot, so that fresh
 * data has a weight too.
 */
export function weightedDelays({ users, memory, config }: SlotContext): (number | undefined)[] {
  return users.map((user, k) =>
    user.delayBudgetMs < Infinity
      ? (-Math.log(LATE_SHARE) * (ageMsOf(user, memory.users[k], config) + config.slotDurationMs)) / user.delayBudgetMs
      : undefined,
  );
}
