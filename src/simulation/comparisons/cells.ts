import { randomUUID } from 'node:crypto';
import type { Config } from '../../api/schemas/config.js';
import type { SlotRequest } from '../../api/schemas/requests.js';
import type { SlotAnswer } from '../../cells/requests.js';
import type { SlotwiseClient } from '../../library/client.js';
import { Scheduler } from '../../library/scheduler.js';
import { withFlags } from '../../traces/open.js';
import type { TraceSlot } from '../../traces/trace.js';

export interface ComparedCell {
  slot(request: SlotRequest): SlotAnswer | Promise<SlotAnswer>;
  close?(): Promise<void>;
}

/** In a service if there is a client, and otherwise in this process. */
export async function openCell(config: Config, client: SlotwiseClient | undefined): Promise<ComparedCell> {
  return client ? client.openCell(`compare-${randomUUID()}`, config) : new Scheduler(config);
}

/** Names the file and line in an error. */
export async function placed<T>({ place }: TraceSlot, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw place ? new Error(`${place}: ${withFlags((error as Error).message)}`) : error;
  }
}
