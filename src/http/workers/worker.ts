import { microsSince, runSlot } from '../../cells/runner.js';
import { Refusal } from '../../model/errors.js';
import { planWindow } from '../../policies/plan-window.js';
import { playRound } from '../../policies/price-exchange.js';
import { runDemo } from '../../simulation/demo.js';
import { readBody, readPlan } from '../bodies/requests.js';
import type { RequestLimits } from '../settings.js';
import { warmUp } from '../warm-up.js';

/** A plan's body is read here too, since parsing a large one would stall the slots on the main thread. */
function plan({ body, limits }: { body: Uint8Array; limits: RequestLimits }): string {
  const task = readPlan(readBody(Buffer.from(body.buffer, body.byteOffset, body.byteLength), limits), limits);
  const start = performance.now();
  const result = planWindow(task);
  return JSON.stringify({ ...result, solver: { ...result.solver, micros: microsSince(start) } });
}

let isWarm = false;

/** The demo shows the time per slot, which on a cold worker would be the compiler's. */
function demo(request: Parameters<typeof runDemo>[0]): string {
  if (!isWarm) warmUp();
  isWarm = true;
  return JSON.stringify(runDemo(request));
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

export default function run({ job, input }: { job: keyof Jobs; input: never }): JobResult<unknown> {
  try {
    return { value: JOBS[job](input) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { refusal: { kind: error.kind, message: error.message, facts: error.facts } };
  }
}
