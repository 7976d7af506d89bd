import { blockRulesOf } from '../model/rules.js';
import { sum } from '../model/vectors.js';
import { CAUSAL_POLICIES } from '../policies/table.js';
import { buildsBlocks } from '../solver/blocks/search.js';
import type { ExchangeRound } from './exchanges/price-exchange.js';
import type { LinkedTask } from './network/schedule-linked.js';
import { isIdle, type SlotTask } from './slot/slot-context.js';

// Microseconds on one core of today, from `npm run bench -- features`. They need be right only within a factor of 3.
const [PER_ROW, PER_FLOW, PER_GAIN, PER_CHECKED_GAIN] = [0.2, 5, 0.04, 0.005];
/** Per gain: a search that builds blocks, one that improves them, and what adaptive power or an uplink multiplies that by. */
const [BUILDING, IMPROVING, POWERING] = [0.05, 0.8, 2];
const PER_HEARD_GAIN = 0.06;
const PER_REPORT = 1;

function activeFlows(task: SlotTask): number {
  const { users, memory, gains } = task;
  if (!users) return gains.userCount;
  let count = 0;
  for (let row = 0; row < users.length; row++)
    count += users[row].flows?.length ?? Number(!isIdle(users[row], memory.users[row], task));
  return count;
}

function searchMicrosPerGain({ config, gains, users }: SlotTask): number {
  const rules = blockRulesOf(config);
  const isUplink = config.direction === 'uplink';
  const maySearch =
    rules.isBinding ||
    isUplink ||
    config.slices ||
    config.specialSlotShare ||
    users?.some((user) => user.guaranteedKbps || user.flows || user.layers || user.retransmit);
  if (!maySearch) return 0;
  const micros = buildsBlocks(rules, gains.subcarrierCount) && !config.slices ? BUILDING : IMPROVING;
  // With no rule to keep, the search starts near its end.
  return (isUplink || !rules.isEven) && (rules.isBinding || config.slices) ? POWERING * micros : micros;
}

/** About how long a slot takes, whatever its features. */
export function slotMicros(task: SlotTask): number {
  const { policy, config, gains } = task;
  const { userCount, subcarrierCount } = gains;
  const flows = Math.max(1, activeFlows(task));
  const pricing = (CAUSAL_POLICIES[policy].effort?.(config) ?? 1) * (PER_FLOW + PER_GAIN * subcarrierCount);
  return (
    userCount * (PER_ROW + PER_CHECKED_GAIN * subcarrierCount) +
    flows * (pricing + subcarrierCount * searchMicrosPerGain(task))
  );
}

export function linkedMicros({ members }: LinkedTask): number {
  return sum(
    members.map(
      ({ task, heard }) =>
        2 * slotMicros(task) + PER_HEARD_GAIN * heard.length * activeFlows(task) * task.gains.subcarrierCount,
    ),
  );
}

export function roundMicros({ task, reports }: ExchangeRound): number {
  return slotMicros(task) + PER_REPORT * sum(reports.map(({ length }) => length));
}
