import crypto from 'node:crypto';
import { type Batch, type BatchEntry, flowCountOf, gainCountOf, type SentSlot } from '../../cells/requests.js';
import { MAX_KEPT_ANSWERS } from '../../cells/state/saved-cell.js';
import type { Cell } from '../../cells/store/cell.js';
import { answerBytes, streamBytes } from '../../cells/store/store.js';
import { grouped, invalid, Refusal, shown } from '../../model/errors.js';
import type { Gains } from '../../model/gains.js';
import type { RequestLimits } from '../limits.js';
import { check, isRecord } from '../schemas/checking.js';
import { batchEnvelopeSchema, cellIdSchema } from '../schemas/requests.js';
import { checkNeighbours, heardCellsOf, readNeighbours } from './neighbours.js';
import { refusePartial } from './partial-gains.js';
import { readBodyOfSlots, readSlot, readSlotBody } from './requests.js';

/** A batch's users may be this many times one slot's, before its body is refused unread. No 32 MiB can hold more. */
const BATCH_BULK = 48;

/** It refuses the whole batch, and not one entry. */
class BatchTooLarge extends Refusal {}

function checkGainCount(count: number, { maxGains }: RequestLimits): void {
  if (count > maxGains)
    throw new BatchTooLarge(
      'too-large',
      `the batch has more gains in all than the limit of ${grouped(maxGains)}, with a row for each flow, each neighbour and each cell with no users; split it`,
    );
}

/** Node has the quicker call from 20.12 on. */
const sha256Of = (bytes: Buffer): string =>
  crypto.hash?.('sha256', bytes, 'base64') ?? crypto.createHash('sha256').update(bytes).digest('base64');

/** A slot, with the digest by which a retry is known. One that names no slot asks for the next, and is never a retry. */
export function readSentSlot(bytes: Buffer, limits: RequestLimits): SentSlot {
  const request = readSlot(readSlotBody(bytes, limits), limits);
  return {
    request,
    digest: request.slot === undefined ? undefined : sha256Of(bytes),
  };
}

/** `count` is told of each entry's gains before its neighbours' are laid out, and throws once the batch has too many. */
function readEntry(entry: unknown, limits: RequestLimits, count: (gains: number) => void): BatchEntry {
  let [cell, heardCells]: [string?, string[]?] = [];
  try {
    if (!isRecord(entry)) throw invalid(`the entry is ${shown(entry)}; it must be a slot request with a "cell"`);
    const { cell: id, neighbours, ...fields } = entry;
    heardCells = heardCellsOf(neighbours);
    cell = String(check(cellIdSchema, id, 'cell'));
    const request = readSlot(fields, limits);
    const { gains } = request;
    if (heardCells?.length) refusePartial(request, 'an entry with neighbours');
    const heard = neighbours === undefined ? undefined : checkNeighbours(neighbours, cell, gains);
    count(gainCountOf(request, heardCells?.length));
    const heardGains = heard && readNeighbours(heard, gains);
    if (request.slot === undefined) return { cell, request, heardCells, heardGains };
    // Of the entry alone, so that it may come again in another batch.
    const hash = crypto.createHash('sha256').update(
      JSON.stringify({
        ...fields,
        gains: fields.gains === undefined ? null : gains.userCount,
        heardCells,
        antennas: gains.antennas,
      }),
    );
    for (const values of [gains.values, ...(heardGains ?? [])]) hash.update(values);
    return { cell, request, heardCells, heardGains, digest: hash.digest('base64') };
  } catch (error) {
    if (!(error instanceof Refusal) || error instanceof BatchTooLarge) throw error;
    return { refusal: error.data, cell, heardCells };
  }
}

/** The entries stand or fall alone, but the limits are on all of them together. */
export function readBatch(bytes: Buffer, limits: RequestLimits): Batch {
  const bulk = { ...limits, maxUsers: limits.maxUsers * Math.min(BATCH_BULK, limits.maxBatchSlots) };
  return checkedBatch(
    readBodyOfSlots(bytes, bulk, 3, (fields) => fields.slots),
    limits,
  );
}

export function checkedBatch(body: unknown, limits: RequestLimits): Batch {
  const { slots, coordinate } = check(batchEnvelopeSchema, body);
  const tooLarge = (message: string): Refusal => new BatchTooLarge('too-large', message);
  if (slots.length > limits.maxBatchSlots)
    throw tooLarge(`slots has ${grouped(slots.length)} entries; the limit is ${grouped(limits.maxBatchSlots)}`);
  const counts = new Map<string, number>();
  let gainCount = 0;
  const count = (gains: number): void => {
    gainCount += gains;
    checkGainCount(gainCount, limits);
  };
  const entries = slots.map((slot) => {
    const entry = readEntry(slot, limits, count);
    if ('refusal' in entry) return entry;
    counts.set(entry.cell, (counts.get(entry.cell) ?? 0) + 1);
    if ((counts.get(entry.cell) as number) > MAX_KEPT_ANSWERS)
      throw tooLarge(
        `the batch has more slots of cell ${shown(entry.cell)} than the limit of ${MAX_KEPT_ANSWERS}; split it`,
      );
    return entry;
  });
  return { entries, coordinate };
}

type GainsSize = Omit<Gains, 'values'>;

/** No smaller than either, in any direction. */
function largerOf(a: GainsSize, b: GainsSize = a): GainsSize {
  const most = (of: (size: GainsSize) => number | undefined): number => Math.max(of(a) ?? 0, of(b) ?? 0);
  const antennas = {
    receive: most((size) => size.antennas?.receive),
    transmit: most((size) => size.antennas?.transmit),
  };
  return {
    unit: a.unit,
    userCount: most((size) => size.userCount),
    subcarrierCount: most((size) => size.subcarrierCount),
    antennas: antennas.receive > 0 ? antennas : undefined,
  };
}

/** For each cell that is asked for its kept reports, the largest that they can be during the batch. */
function keptSizesOf(
  entries: readonly BatchEntry[],
  cellOf: (id: string) => Cell | undefined,
): Map<string, GainsSize | undefined> {
  const sizes = new Map<string, GainsSize | undefined>();
  for (const entry of entries)
    if ('request' in entry && entry.request.partial) sizes.set(entry.cell, cellOf(entry.cell)?.reports);
  for (const entry of entries) {
    if ('refusal' in entry || !sizes.has(entry.cell)) continue;
    const { gains, partial } = entry.request;
    sizes.set(
      entry.cell,
      largerOf({ ...gains, userCount: partial?.userCount ?? gains.userCount }, sizes.get(entry.cell)),
    );
  }
  return sizes;
}

/**
 * About how long a batch's answers will be. An entry with no users has no gains, but its answer is as wide as its cell
 * or its neighbours, so it counts as one row against the limit. Kept reports count as if they had been sent.
 */
export function checkedAnswerBytes(
  entries: readonly BatchEntry[],
  groups: readonly (readonly number[] | undefined)[],
  cellOf: (id: string) => Cell | undefined,
  limits: RequestLimits,
): number {
  // By cell and by group. The widest counts, since an entry that would narrow its cell may be refused.
  const widths = new Map<string | readonly number[] | undefined, number>();
  entries.forEach((entry, i) => {
    if ('refusal' in entry) return;
    const width = Math.max(entry.request.gains.subcarrierCount, cellOf(entry.cell)?.subcarrierCount ?? 0);
    for (const key of [entry.cell, groups[i] ?? entry.cell]) widths.set(key, Math.max(width, widths.get(key) ?? 0));
  });
  const keptSizes = keptSizesOf(entries, cellOf);
  let [gainCount, bytes] = [0, 0];
  entries.forEach((entry, i) => {
    if ('refusal' in entry) return;
    const { cell, heardCells } = entry;
    const { partial, users } = entry.request;
    const kept = partial && keptSizes.get(cell);
    const request = kept
      ? { users, gains: { ...kept, userCount: partial.userCount ?? kept.userCount } }
      : entry.request;
    const isEmpty = request.gains.userCount === 0;
    const width = isEmpty ? (widths.get(groups[i] ?? cell) as number) : request.gains.subcarrierCount;
    gainCount += isEmpty ? width : gainCountOf(request, heardCells?.length);
    bytes += answerBytes(flowCountOf(request), width) + streamBytes(request.gains);
  });
  checkGainCount(gainCount, limits);
  return bytes;
}
