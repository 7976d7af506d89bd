import type { RadioConfig, UserSpec } from '../../model/config.js';
import { invalid } from '../../model/errors.js';
import { checkGains, type Gains, snrPerGain, writeSnr } from '../../model/gains.js';
import { linkOf } from '../../model/link.js';
import { adaptedOffsetDb, recoveredOffsetDb } from '../../model/nr.js';
import { blockRulesOf } from '../../model/rules.js';
import { isUsable, usableCount } from '../../model/tdd.js';
import { checkUsers, hasDeadline, queuedBits, usersOf } from '../../model/users.js';
import type { SlotContext } from '../../planning/context.js';
import { learnEfficiency } from '../../planning/memory/efficiency.js';
import { type CellMemory, copyCellMemory, copyUserMemory, elapsedSlots } from '../../planning/memory/memory.js';
import { planGuarantees } from '../../planning/queues/guarantees.js';
import { expectsData, learnArrivals } from '../../planning/queues/queues.js';
import { openQuotas } from '../../planning/slices/slices.js';
import { CAUSAL_POLICIES, checkDirection, type PolicyId } from '../../policies/table.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import { floats } from '../../solver/scratch.js';

/** All that one slot's decision depends on, as plain data. */
export interface SlotTask {
  policy: PolicyId;
  config: RadioConfig;
  gains: Gains;
  users?: UserSpec[];
  slot: number;
  /** One user per row, with S_{t−1} in place. It is only read. */
  memory: CellMemory;
}

/** A user's offset starts to recover once it has had data, and no grant, for this long. */
const UNGRANTED_MS = 200;

/** An idle row has nothing to send, and shows no sign that it will. It costs no more than its checking. */
export function isIdle({ users, memory, slot, config }: SlotTask, row: number): boolean {
  const spec = users?.[row];
  if (!spec || queuedBits(spec) > 0 || spec.followsTarget || (spec.acks && spec.acks.length > 0)) return false;
  return !expectsData(memory.users[row], slot, config);
}

/** The rows that are not idle, the least served first. Equals rotate with the slot, for callers that keep no cell. */
function activeRows(task: SlotTask): number[] {
  const { users } = task.memory;
  const rows: number[] = [];
  for (let i = 0, row = task.slot % users.length; i < users.length; i++, row = row + 1 < users.length ? row + 1 : 0)
    if (!isIdle(task, row)) rows.push(row);
  // A policy always sees someone, so that its answer has the same fields in every slot.
  if (rows.length === 0 && users.length > 0) return [0];
  if (rows.length > 100) return rows.sort((a, b) => users[a].averageRateKbps - users[b].averageRateKbps);
  // By insertion, which for a short list is far cheaper than calling a comparison.
  for (let i = 1; i < rows.length; i++) {
    const row = rows[i];
    const kbps = users[row].averageRateKbps;
    let j = i;
    for (; j > 0 && users[rows[j - 1]].averageRateKbps > kbps; j--) rows[j] = rows[j - 1];
    rows[j] = row;
  }
  return rows;
}

function givenMeanSnr(
  { config, gains }: SlotTask,
  rows: readonly number[],
  scales: Float64Array,
): Float64Array | undefined {
  const meanGain = config.channelModel?.meanGain;
  if (meanGain === undefined || gains.userCount === 0) return undefined;
  if (Array.isArray(meanGain) && meanGain.length !== gains.userCount) {
    throw invalid(
      `config.channelModel.meanGain has ${meanGain.length} values, gains has ${gains.userCount} rows; send one per user, or one number`,
    );
  }
  const means = floats(rows.length);
  for (let k = 0; k < rows.length; k++) means[k] = (Array.isArray(meanGain) ? meanGain[rows[k]] : meanGain) * scales[k];
  return means;
}

/** Normalises a task, and learns what its reports say. Call it within `withScratch`. */
export function contextOf(task: SlotTask): SlotContext {
  const { config, gains, slot, users: specs } = task;
  const { windowSlots, nr } = config;
  checkDirection(task.policy, CAUSAL_POLICIES[task.policy], config);
  checkUsers(config, specs);
  const rows = activeRows(task);
  if (rows.length < gains.userCount) checkGains(gains, 0);
  const users = usersOf(config, rows, specs);
  const memory = copyCellMemory(task.memory);
  memory.users = rows.map((row) => copyUserMemory(task.memory.users[row]));
  const scales = floats(rows.length);
  for (let k = 0; k < rows.length; k++) {
    const [user, past] = [users[k], memory.users[k]];
    if (user.hasQueue) learnArrivals(past, user.backlogKbps, slot, config);
    else if (user.maxKbps < Infinity)
      user.backlogKbps =
        past.accumulatedKbps < user.maxKbps * (1 - 1e-9) ? (user.maxKbps - past.accumulatedKbps) * windowSlots : 0;
    scales[k] = snrPerGain(gains, config, user.powerBudget);
    if (!nr) continue;
    past.offsetDb = adaptedOffsetDb(nr, past.offsetDb, specs?.[rows[k]].acks ?? []);
    if (user.backlogKbps > 0 && (slot - past.servedSlot) * config.slotDurationMs > UNGRANTED_MS)
      past.offsetDb = recoveredOffsetDb(past.offsetDb, elapsedSlots(past, slot) * config.slotDurationMs);
    scales[k] *= 10 ** (past.offsetDb / 10);
  }
  const snr = floats(rows.length * gains.subcarrierCount);
  writeSnr(gains, 0, rows, scales, snr);
  const link = linkOf(config);
  const slotInWindow = slot % windowSlots;
  const context: SlotContext = {
    config,
    link,
    rules: blockRulesOf(config),
    users,
    rows,
    snr,
    subcarrierCount: gains.subcarrierCount,
    givenMeanSnr: givenMeanSnr(task, rows, scales),
    slot,
    slotInWindow,
    isUsable: isUsable(config, slot),
    earlierSlots: usableCount(config, slot - slotInWindow, slotInWindow),
    laterSlots: usableCount(config, slot + 1, windowSlots - slotInWindow - 1),
    kbpsPerNat: link.kbpsPerNat / windowSlots,
    supplyShare: 1,
    hasCalls: specs?.some((spec) => spec.followsTarget || hasDeadline(spec, config)) ?? false,
    guarantees: undefined,
    quotas: undefined,
    memory,
    assignment: new Assignment(snr, link, users),
  };
  for (let k = 0; k < users.length; k++) {
    const isFollowed = context.hasCalls || users[k].guaranteedKbps > 0;
    if (isFollowed && (context.isUsable || !memory.users[k].efficiency)) learnEfficiency(context, k);
  }
  if (specs?.some(({ guaranteedKbps }) => guaranteedKbps !== undefined)) context.guarantees = planGuarantees(context);
  if (config.slices && context.isUsable && users.length > 0) context.quotas = openQuotas(context);
  return context;
}
