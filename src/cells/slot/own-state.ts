import { copierOf } from '../../model/copier.js';
import { copyUserMemory, type OwnRecord, type UserMemory } from '../../planning/memory/memory.js';
import { CAUSAL_POLICIES, type PolicyId } from '../../policies/table.js';

type Fresh = () => object;

const copiers = new Map<Fresh, (from: object) => object>();

function copy(state: object, fresh: Fresh): object {
  if (!copiers.has(fresh)) copiers.set(fresh, copierOf(fresh()));
  return (copiers.get(fresh) as (from: object) => object)(state);
}

function without(record: OwnRecord | undefined, policy: string): OwnRecord | undefined {
  if (!record) return undefined;
  return record.policy === policy ? record.next : { ...record, next: without(record.next, policy) };
}

/** Gives a user's or a cell's memory a new copy of a policy's state, and returns that. */
export function checkOut(memory: { own: OwnRecord | undefined }, policy: PolicyId, fresh: Fresh): object {
  let record = memory.own;
  while (record && record.policy !== policy) record = record.next;
  const state = record ? copy(record.state, fresh) : fresh();
  memory.own = { policy, state, next: without(memory.own, policy) };
  return state;
}

function closed(record: OwnRecord | undefined, user: UserMemory, userCount: number): OwnRecord | undefined {
  if (!record) return undefined;
  const policy = CAUSAL_POLICIES[record.policy as PolicyId];
  const state = copy(record.state, policy.userState?.fresh as Fresh);
  policy.closeWindow?.(state, user, userCount);
  return { policy: record.policy, state, next: closed(record.next, user, userCount) };
}

/** Ends a window for a user of a cell of `userCount`. */
export function closeWindow(user: UserMemory, userCount: number): void {
  user.own = closed(user.own, user, userCount);
  user.utility = user.accumulatedKbps = user.grantedKbps = 0;
  user.flows &&= user.flows.map(({ id, past }) => {
    const flow = copyUserMemory(past);
    closeWindow(flow, userCount);
    return { id, past: flow };
  });
  user.ratePrice = user.openingPrice;
}
