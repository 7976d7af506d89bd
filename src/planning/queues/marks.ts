import { clamp } from '../../model/vectors.js';
import type { SlotContext } from '../context.js';
import { ageMsOf } from './queues.js';

/** A radio's queue waits for good slots, so the few milliseconds at which a wired queue marks would stall every call. */
const [FIRST_MARK_MS, FULL_MARK_MS] = [20, 60];

/** The share of each L4S user's packets to mark, for a policy that does not steer its senders. */
export function marksByAge({ users, memory, config }: SlotContext): number[] {
  return users.map((user, k) =>
    user.ecn
      ? clamp((ageMsOf(user, memory.users[k], config) - FIRST_MARK_MS) / (FULL_MARK_MS - FIRST_MARK_MS), 0, 1)
      : 0,
  );
}
