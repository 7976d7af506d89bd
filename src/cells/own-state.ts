import type { OwnRecord, UserMemory } from '../planning/memory.js';
import type { OwnState } from '../policies/policy.js';
import { CAUSAL_POLICIES, type PolicyId } from '../policies/table.js';

function without(record: OwnRecord | undefined, policy: string): OwnRecord | undefined {
  if (!record) return undefined;
  return record.policy === policy ? record.next : { ...record, next: without(record.next, policy) };
}

/** Gives a user's memory a new copy of a policy's state, and returns that. */
export function checkOut(user: UserMemory, policy: PolicyId, own: OwnState<object>): object {
  let record = user.own;
  while (record && record.policy !== policy) record = record.next;
  const state = record ? { ...record.state } : own.fresh();
  user.own = { policy, state, next: without(user.own, policy) };
  return state;
}

function closed(record: OwnRecord | undefined, user: UserMemory, userCount: number): OwnRecord | undefined {
  if (!record) return undefined;
  const state = { ...record.state };
  CAUSAL_POLICIES[record.policy as PolicyId].state?.closeWindow?.(state, user, userCount);
  return { policy: record.policy, state, next: closed(record.next, user, userCount) };
}

/** Ends a window for a user of a cell of `userCount`. */
export function closeWindow(user: UserMemory, userCount: number): void {
  user.own = closed(user.own, user, userCount);
  user.utility = user.accumulatedKbps = 0;
  user.ratePrice = user.openingPrice;
}
