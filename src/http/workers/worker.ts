import { readBody, readPlan } from '../../api/bodies/requests.js';
import type { RequestLimits } from '../../api/limits.js';
import { planWindow } from '../../cells/plan-window.js';
import { playRound } from '../../cells/price-exchange.js';
import { microsSince, runSlot } from '../../cells/runner.js';
import { Refusal } from '../../model/errors.js';

/** A plan's body is read here too, since parsing a large one would stall the slots on the main thread. */
function plan({ body, limits }: { body: Uint8Array; limits: RequestLimits }): string {
  const task = readPlan(readBody(Buffer.from(body.buffer, body.byteOffset, body.byteLength), limits), limits);
  const start = performance.now();
  const result = planWindow(task);
  return JSON.stringify({ ...result, solver: { ...result.solver, micros: microsSince(start) } });
}

/** The demo stands above this layer, so it comes as the URL of a module whose default export runs it. */
async function demo({ module, request }: { module: string; request: unknown }): Promise<string> {
  return JSON.stringify((await import(module)).default(request));
}

const JOBS = {
  slot: runSlot,
  round: playRound,
  plan,
  demo,
};

export type Jobs = typeof JOBS;

/** An error's class does not survive the crossing between threads, so a refusal travels as data. */
export type JobResult<T> = { value: T } | { refusal: Pick<Refusal, 'kind' | 'message' | 'facts'> };

export default async function run({ job, input }: { job: keyof Jobs; input: never }): Promise<JobResult<unknown>> {
  try {
    return { value: await JOBS[job](input) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { refusal: { kind: error.kind, message: error.message, facts: error.facts } };
  }
}
