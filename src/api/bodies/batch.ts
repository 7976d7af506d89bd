import { createHash } from 'node:crypto';
import type { BatchEntry, SentSlot } from '../../cells/requests.js';
import { grouped, invalid, Refusal, shown } from '../../model/errors.js';
import type { RequestLimits } from '../limits.js';
import { check, isRecord } from '../schemas/checking.js';
import { batchEnvelopeSchema, cellIdSchema } from '../schemas/requests.js';
import { readBodyOfSlots, readSlot, readSlotBody } from './requests.js';

/** A cell keeps the answer to each of its slots in a batch, so that the batch can be sent again. */
export const MAX_BATCH_SLOTS_PER_CELL = 64;

/** A slot, with the digest by which a retry is known. One that names no slot asks for the next, and is never a retry. */
export function readSentSlot(bytes: Buffer, limits: RequestLimits): SentSlot {
  const request = readSlot(readSlotBody(bytes, limits), limits);
  return {
    request,
    digest: request.slot === undefined ? undefined : createHash('sha256').update(bytes).digest('base64'),
  };
}

function readEntry(entry: unknown, limits: RequestLimits): BatchEntry {
  try {
    if (!isRecord(entry)) throw invalid(`the entry is ${shown(entry)}; it must be a slot request with a "cell"`);
    const { cell: id, ...fields } = entry;
    const cell = String(check(cellIdSchema, id, 'cell'));
    const request = readSlot(fields, limits);
    if (request.slot === undefined) return { cell, request };
    // Of the entry alone, so that it may come again in another batch.
    const described = JSON.stringify({ ...fields, gains: request.gains.userCount });
    return {
      cell,
      request,
      digest: createHash('sha256').update(described).update(request.gains.values).digest('base64'),
    };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { refusal: error.data };
  }
}

/** The entries stand or fall alone, but the limits are on all of them together. */
export function readBatch(bytes: Buffer, limits: RequestLimits): BatchEntry[] {
  const { slots } = check(
    batchEnvelopeSchema,
    readBodyOfSlots(bytes, limits, 3, (fields) => fields.slots),
  );
  if (slots.length > limits.maxBatchSlots)
    throw new Refusal(
      'too-large',
      `slots has ${grouped(slots.length)} entries; the limit is ${grouped(limits.maxBatchSlots)}`,
    );
  const counts = new Map<string, number>();
  let gainCount = 0;
  return slots.map((slot) => {
    const entry = readEntry(slot, limits);
    if ('refusal' in entry) return entry;
    const { cell, request } = entry;
    gainCount += request.gains.userCount * request.gains.subcarrierCount;
    if (gainCount > limits.maxGains)
      throw new Refusal(
        'too-large',
        `the batch has more gains in all than the limit of ${grouped(limits.maxGains)}; split it`,
      );
    counts.set(cell, (counts.get(cell) ?? 0) + 1);
    if ((counts.get(cell) as number) > MAX_BATCH_SLOTS_PER_CELL)
      throw new Refusal(
        'too-large',
        `the batch has more slots of cell ${shown(cell)} than the limit of ${MAX_BATCH_SLOTS_PER_CELL}; split it`,
      );
    return entry;
  });
}
