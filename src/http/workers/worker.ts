import { move, transferableSymbol, valueSymbol } from 'piscina';
import { readBody, readPlan } from '../../api/bodies/requests.js';
import type { RequestLimits } from '../../api/limits.js';
import { type ExchangeRound, playRound, type RoundResult } from '../../cells/exchanges/price-exchange.js';
import { type LinkedTask, scheduleLinked } from '../../cells/network/schedule-linked.js';
import { planWindow } from '../../cells/plan-window.js';
import { inheritPlugins } from '../../cells/plugins.js';
import type { CheckedSlot } from '../../cells/requests.js';
import { microsSince, runSlot, type TimedOutcome } from '../../cells/slot/runner.js';
import type { SlotTask } from '../../cells/slot/task.js';
import { copyOfCell } from '../../cells/store/cell-copy.js';
import { type CellCopy, stateText } from '../../cells/store/snapshot.js';
import { Refusal, type RefusalData } from '../../model/errors.js';
import { buffersToMove, owningItsBuffer } from './hand-over.js';
import { packed, unpacked, withSlots } from './packed-users.js';
import { READERS, type Readers } from './readers.js';

await inheritPlugins();

interface Body {
  body: Uint8Array;
  limits: RequestLimits;
}

const bufferOf = ({ buffer, byteOffset, byteLength }: Uint8Array): Buffer =>
  Buffer.from(buffer, byteOffset, byteLength);

function plan({ body, limits }: Body): string {
  const task = readPlan(readBody(bufferOf(body), limits), limits);
  const start = performance.now();
  const result = planWindow(task);
  return JSON.stringify({ ...result, solver: { ...result.solver, micros: microsSince(start) } });
}

function read({ kind, body, limits }: Body & { kind: keyof Readers }): ReturnType<Readers[keyof Readers]> {
  return withSlots(READERS[kind](bufferOf(body), limits), packed);
}

/** The demo stands above this layer, so it comes as the URL of a module whose default export runs it. */
async function demo({ module, request }: { module: string; request: unknown }): Promise<string> {
  return JSON.stringify((await import(module)).default(request));
}

/** As bytes that are handed over, so that the main thread neither copies nor encodes them. */
function state({ cell, last }: Pick<CellCopy, 'cell' | 'last'>): Uint8Array {
  return new TextEncoder().encode(stateText({ cell: copyOfCell(cell), last }));
}

const slot = (task: SlotTask): TimedOutcome => runSlot(unpacked(task));

function linked(task: LinkedTask): TimedOutcome[] {
  for (const member of task.members) unpacked(member.task);
  return scheduleLinked(task);
}

const round = (input: ExchangeRound): RoundResult => playRound({ ...input, task: unpacked(input.task) });

function rehearse(tasks: SlotTask[]): void {
  for (const task of tasks) slot(task);
}

const JOBS = { slot, linked, round, rehearse, read, state, plan, demo };

export type Jobs = typeof JOBS;
export type JobResult<T> = { value: T } | { refusal: RefusalData };

function moved(value: unknown, view: ArrayBufferView): unknown {
  return move({ [transferableSymbol]: buffersToMove(view), [valueSymbol]: { value } } as Parameters<typeof move>[0]);
}

/** A large slot's gains are handed over, since the main thread would stall while it copied them. */
function handedOver(value: ReturnType<typeof read>): unknown {
  const sent: CheckedSlot | undefined = 'request' in value ? value.request : 'slot' in value ? value.slot : undefined;
  if (!sent) return { value };
  sent.gains.values = owningItsBuffer(sent.gains.values);
  return moved(value, sent.gains.values);
}

export default async function run({ job, input }: { job: keyof Jobs; input: never }): Promise<unknown> {
  try {
    if (job === 'read') return handedOver(read(input));
    const value = await JOBS[job](input);
    return value instanceof Uint8Array ? moved(value, value) : { value };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { refusal: error.data };
  }
}
