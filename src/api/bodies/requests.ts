import type { z } from 'zod';
import type { PlanTask } from '../../cells/plan-window.js';
import { type CellConfig, type CheckedSlot, flowCountOf, type UserEntry, type UserId } from '../../cells/requests.js';
import { checkMimo, refuseMimo } from '../../model/check-antennas.js';
import { type FlowEntry, type FlowSpec, newSpec } from '../../model/config.js';
import { grouped, invalid, shown } from '../../model/errors.js';
import { CAUSAL_POLICIES, checkDirection } from '../../policies/table.js';
import type { RequestLimits } from '../limits.js';
import { check, isRecord } from '../schemas/checking.js';
import { configSchema } from '../schemas/config.js';
import { exchangeRequestSchema, planRequestSchema, slotRequestSchema } from '../schemas/requests.js';
import { isBinary, PackedGains, splitBinary } from './binary.js';
import { readGains } from './gains.js';
import { parseLenientJson, readJson } from './json.js';
import { scanMatrices } from './matrix-scanner.js';
import { partialGainsOf } from './partial-gains.js';
import { plainUsers } from './plain-users.js';

const MAX_PATCH_DEPTH = 3;

/** A request may have this many flows for each user that it may have. */
const FLOWS_PER_USER = 4;
/** On a user that has flows, nothing would say which of them these are of. */
const OWN_TO_A_FLOW = [
  'backlogBits',
  'frames',
  'headOfLineMs',
  'followsTarget',
  'ecn',
  'maxKbps',
  'minKbps',
  'guaranteedKbps',
] as const;

const placeOf = (k: number, flow: number): string => (flow < 0 ? `users[${k}]` : `users[${k}].flows[${flow}]`);

export const DEFAULT_CONFIG: CellConfig = configSchema.parse({});

/** A body's fields, from JSON or from the binary layout, whatever its content type says. */
export function readBody(bytes: Buffer, limits: RequestLimits): unknown {
  if (!isBinary(bytes)) return readJson(bytes, limits);
  const { header, values } = splitBinary(bytes);
  const fields = readJson(header, limits);
  if (!isRecord(fields) || 'gains' in fields)
    throw invalid(`the binary body's header must be a JSON object with "shape" and no "gains"`);
  const { shape, ...rest } = fields;
  return { ...rest, gains: new PackedGains(shape, values) };
}

/**
 * The same where speed matters and the gains are most often plain matrices. `slotsOf` finds the objects that hold
 * them, `depth` levels in.
 */
export function readBodyOfSlots(
  bytes: Buffer,
  limits: RequestLimits,
  depth: number,
  slotsOf: (fields: Record<string, unknown>) => unknown,
): unknown {
  const scanned = scanMatrices(bytes, depth, depth === 1 ? 1 : Infinity);
  try {
    const fields: unknown = scanned && parseLenientJson(scanned.rest);
    const all = isRecord(fields) && slotsOf(fields);
    const slots = Array.isArray(all) && all.filter((slot) => slot?.gains !== undefined);
    const isPlaced = (slot: unknown, i: number): boolean =>
      isRecord(slot) && slot.gains === i && slot.gainUnit !== 'complex';
    if (slots && slots.length === scanned?.gains.length && slots.every(isPlaced)) {
      for (let i = 0; i < slots.length; i++) slots[i].gains = scanned.gains[i];
      return fields;
    }
  } catch {
    // Read again below, so that the error counts positions in the body as it was sent.
  }
  return readBody(bytes, limits);
}

export function readSlotBody(bytes: Buffer, limits: RequestLimits): unknown {
  return readBodyOfSlots(bytes, limits, 1, (fields) => [fields]);
}

export function checkConfig(config: CellConfig, prefix: string, { maxWindowSlots }: RequestLimits): void {
  if (config.windowSlots > maxWindowSlots)
    throw invalid(`${prefix}windowSlots is ${grouped(config.windowSlots)}; the limit is ${grouped(maxWindowSlots)}`);
  checkDirection(config.policy, CAUSAL_POLICIES[config.policy], config);
  checkMimo(config, prefix);
}

function checkRows(name: string, list: readonly unknown[] | undefined, userCount: number, of: string = 'gains'): void {
  if (list && list.length !== userCount)
    throw invalid(`${name} has ${list.length} values, ${of} has ${userCount} rows; send one per row`);
}

/**
 * Refuses a queue that is told two ways, in part, or out of order. Frames become their sum and their first, which is
 * all that a policy reads, and far less to pass between threads.
 */
function settleQueue(spec: FlowSpec, k: number, flow: number = -1): void {
  const { frames, backlogBits, headOfLineMs } = spec;
  if (!frames) {
    if (headOfLineMs !== undefined && backlogBits === undefined)
      throw invalid(`${placeOf(k, flow)} has headOfLineMs and no backlogBits; send both, or frames`);
    return;
  }
  if (backlogBits !== undefined || headOfLineMs !== undefined)
    throw invalid(
      `${placeOf(k, flow)} has both frames and ${backlogBits === undefined ? 'headOfLineMs' : 'backlogBits'}; send frames alone, or backlogBits with headOfLineMs`,
    );
  for (let i = 1; i < frames.length; i++) {
    if (frames[i][1] > frames[i - 1][1])
      throw invalid(
        `${placeOf(k, flow)}.frames[${i}] is ${frames[i][1]} ms old, and the one before it ${frames[i - 1][1]} ms; list them oldest first, as [bits, ageMs]`,
      );
  }
  spec.backlogBits = spec.headOfLineMs = spec.headBits = 0;
  for (let i = 0; i < frames.length; i++) {
    if (spec.backlogBits === 0 && frames[i][0] > 0) [spec.headBits, spec.headOfLineMs] = frames[i];
    spec.backlogBits += frames[i][0];
  }
  spec.frames = undefined;
}

const isSameId = (a: UserId, b: UserId): boolean => (typeof a === typeof b ? a === b : String(a) === String(b));

function checkFlows(user: UserEntry, flows: readonly FlowEntry[], k: number): void {
  for (const name of OWN_TO_A_FLOW)
    if (user[name] !== undefined) throw invalid(`users[${k}] has both ${name} and flows; put it on one of its flows`);
  for (let i = 0; i < flows.length; i++) {
    settleQueue(flows[i], k, i);
    let first = 0;
    while (!isSameId(flows[first].id, flows[i].id)) first++;
    if (first < i)
      throw invalid(
        `${placeOf(k, i)} has the id ${shown(flows[i].id)}, as flows[${first}] does; give each flow its own`,
      );
  }
}

/** Each flow is weighed on every subcarrier, as a user is. */
function checkFlowCount(slot: CheckedSlot, { maxUsers, maxGains }: RequestLimits): void {
  const count = flowCountOf(slot);
  if (count > FLOWS_PER_USER * maxUsers)
    throw invalid(`users has ${grouped(count)} flows in all; the limit is ${grouped(FLOWS_PER_USER * maxUsers)}`);
  if (count * slot.gains.subcarrierCount > maxGains)
    throw invalid(
      `${grouped(count)} flows times ${grouped(slot.gains.subcarrierCount)} subcarriers pass the limit of ${grouped(maxGains)} gains`,
    );
}

function checkIds(entries: readonly UserEntry[]): void {
  const rows = new Map<string, number>();
  entries.forEach(({ id }, k) => {
    const key = String(id ?? k);
    if (rows.has(key))
      throw invalid(`users[${k}] has the id ${shown(key)}, as users[${rows.get(key)}] does; give each row its own`);
    rows.set(key, k);
  });
}

function entriesOf(users: (UserId | UserEntry)[] | undefined, userCount: number): UserEntry[] | undefined {
  checkRows('users', users, userCount);
  // Rising numbers cannot repeat, which spares the usual list the search.
  let last = -Infinity;
  const entries = users?.map((user, k) => {
    const entry = typeof user === 'object' ? user : newSpec();
    if (entry !== user) entry.id = user as UserId;
    const id = entry.id ?? k;
    last = typeof id === 'number' && id > last ? id : NaN;
    if (entry.flows) checkFlows(entry, entry.flows, k);
    else settleQueue(entry, k);
    return entry;
  });
  if (entries && Number.isNaN(last)) checkIds(entries);
  return entries;
}

export function readConfig(body: unknown, limits: RequestLimits): CellConfig {
  if (isRecord(body) && 'config' in body)
    throw invalid('the body has a field "config", but here the body is the config itself; send what is inside it');
  const config = check(configSchema, body);
  checkConfig(config, '', limits);
  return config;
}

/** RFC 7396, but a utility of another type replaces the old one, whose fields would mean nothing in it. */
function merged(target: unknown, patch: unknown, key: string, depth: number): unknown {
  if (!isRecord(patch) || depth > MAX_PATCH_DEPTH) return patch;
  const isReplaced = !isRecord(target) || (key === 'utility' && 'type' in patch && patch.type !== target.type);
  const fields = new Map(isReplaced ? [] : Object.entries(target));
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) fields.delete(name);
    else fields.set(name, merged(fields.get(name), value, name, depth + 1));
  }
  return Object.fromEntries(fields);
}

/** A config with a JSON merge patch applied. A null puts a field back to its default. */
export function readPatch(config: CellConfig, patch: unknown, limits: RequestLimits): CellConfig {
  if (!isRecord(patch)) throw invalid(`the body is ${shown(patch)}; it must be an object with the fields to change`);
  // A misspelt field that is set to null would otherwise vanish, and change nothing in silence.
  const unknown = Object.keys(patch).filter((key) => !Object.hasOwn(configSchema.shape, key));
  return readConfig(
    { ...(merged(config, patch, '', 0) as object), ...Object.fromEntries(unknown.map((key) => [key, patch[key]])) },
    limits,
  );
}

function checkedSlot(request: z.output<typeof slotRequestSchema>, limits: RequestLimits): CheckedSlot {
  const { users, slot, stateSlot, accumulatedRatesKbps, slotShare, policy, config } = request;
  if (config) checkConfig(config, 'config.', limits);
  const statedCount = (users ?? accumulatedRatesKbps)?.length;
  const { gains, isFlat } = readGains(
    request.gains === undefined ? [] : request.gains,
    request.gainUnit,
    2,
    request.gainRows?.length ?? statedCount,
    limits,
  );
  const partial = partialGainsOf(request, gains.userCount, statedCount, limits);
  const userCount = partial?.userCount ?? gains.userCount;
  checkRows('accumulatedRatesKbps', accumulatedRatesKbps, userCount, partial && 'users');
  const checked = {
    gains,
    partial,
    isFlat,
    users: entriesOf(users, userCount),
    slot,
    stateSlot,
    accumulatedRatesKbps,
    slotShare,
    policy,
    config,
  };
  checkFlowCount(checked, limits);
  return checked;
}

export function readSlot(body: unknown, limits: RequestLimits): CheckedSlot {
  const users = isRecord(body) && plainUsers(body.users);
  if (!users) return checkedSlot(check(slotRequestSchema, body), limits);
  const request = check(slotRequestSchema, { ...body, users: undefined });
  request.users = users as typeof request.users;
  return checkedSlot(request, limits);
}

export function readExchange(
  body: unknown,
  limits: RequestLimits,
): { slot: CheckedSlot; maxRounds: number; timeoutMs: number } {
  const { maxRounds, timeoutMs, ...request } = check(exchangeRequestSchema, body);
  return { slot: checkedSlot(request, limits), maxRounds, timeoutMs };
}

export function readPlan(body: unknown, limits: RequestLimits): PlanTask {
  const { gains: raw, gainUnit, users, policy, config = DEFAULT_CONFIG, bound } = check(planRequestSchema, body);
  refuseMimo(config, 'a plan');
  const { gains } = readGains(raw, gainUnit, 3, undefined, limits);
  return { policy, config, gains, users: entriesOf(users, gains.userCount), bound };
}
