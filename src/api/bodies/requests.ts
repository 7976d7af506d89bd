import type { z } from 'zod';
import type { PlanTask } from '../../cells/plan-window.js';
import type { CellConfig, CheckedSlot, UserEntry, UserId } from '../../cells/requests.js';
import { grouped, invalid, shown } from '../../model/errors.js';
import type { RequestLimits } from '../limits.js';
import { check } from '../schemas/checking.js';
import { configSchema } from '../schemas/config.js';
import { exchangeRequestSchema, planRequestSchema, slotRequestSchema } from '../schemas/requests.js';
import { isBinary, PackedGains, splitBinary } from './binary.js';
import { readGains } from './gains.js';
import { readJson } from './json.js';
import { scanMatrix } from './matrix-scanner.js';

export const DEFAULT_CONFIG: CellConfig = configSchema.parse({});

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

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

/** The same for a slot, where speed matters and the gains are most often a plain matrix. */
export function readSlotBody(bytes: Buffer, limits: RequestLimits): unknown {
  const scanned = isBinary(bytes) ? undefined : scanMatrix(bytes);
  try {
    const fields = scanned && readJson(scanned.rest, limits);
    if (isRecord(fields) && fields.gains === 0 && fields.gainUnit !== 'complex')
      return Object.assign(fields, { gains: scanned?.gains });
  } catch {
    // Read again below, so that the error counts positions in the body as it was sent.
  }
  return readBody(bytes, limits);
}

function checkWindow(config: CellConfig | undefined, place: string, { maxWindowSlots }: RequestLimits): void {
  if (config && config.windowSlots > maxWindowSlots)
    throw invalid(`${place} is ${grouped(config.windowSlots)}; the limit is ${grouped(maxWindowSlots)}`);
}

function checkRows(name: string, list: readonly unknown[] | undefined, userCount: number): void {
  if (list && list.length !== userCount)
    throw invalid(`${name} has ${list.length} values, gains has ${userCount} rows; send one per row`);
}

function entriesOf(users: (UserId | UserEntry)[] | undefined, userCount: number): UserEntry[] | undefined {
  checkRows('users', users, userCount);
  const rows = new Map<string, number>();
  return users?.map((user, k) => {
    const entry = typeof user === 'object' ? user : { id: user };
    const key = String(entry.id ?? k);
    if (rows.has(key))
      throw invalid(`users[${k}] has the id ${shown(key)}, as users[${rows.get(key)}] does; give each row its own`);
    rows.set(key, k);
    return entry;
  });
}

export function readConfig(body: unknown, limits: RequestLimits): CellConfig {
  if (isRecord(body) && 'config' in body)
    throw invalid('the body has a field "config", but here the body is the config itself; send what is inside it');
  const config = check(configSchema, body);
  checkWindow(config, 'windowSlots', limits);
  return config;
}

function checkedSlot(request: z.output<typeof slotRequestSchema>, limits: RequestLimits): CheckedSlot {
  const { users, slot, accumulatedRatesKbps, policy, config } = request;
  checkWindow(config, 'config.windowSlots', limits);
  const { gains, isFlat } = readGains(
    request.gains,
    request.gainUnit,
    2,
    (users ?? accumulatedRatesKbps)?.length,
    limits,
  );
  checkRows('accumulatedRatesKbps', accumulatedRatesKbps, gains.userCount);
  return { gains, isFlat, users: entriesOf(users, gains.userCount), slot, accumulatedRatesKbps, policy, config };
}

export function readSlot(body: unknown, limits: RequestLimits): CheckedSlot {
  return checkedSlot(check(slotRequestSchema, body), limits);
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
  const { gains } = readGains(raw, gainUnit, 3, undefined, limits);
  return { policy, config, gains, users: entriesOf(users, gains.userCount), bound };
}
