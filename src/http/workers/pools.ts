import { Piscina } from 'piscina';
import { type ExchangeRound, playRound, type RoundResult } from '../../cells/price-exchange.js';
import { isQuick, type Runner, runSlot, type TimedOutcome } from '../../cells/runner.js';
import type { SlotTask } from '../../cells/schedule-slot.js';
import { Refusal } from '../../model/errors.js';
import type { JobResult, Jobs } from './worker.js';

// Through the package root, so that tests which import the source find the compiled worker too.
const WORKER = new URL('../../../dist/http/workers/worker.js', import.meta.url).href;
const MAX_QUEUED_BYTES = 128 * 2 ** 20;

/** Worker threads behind a bounded queue. They hold no state, so one that dies loses only the request that it had. */
export class Pool {
  readonly threads: Piscina;
  pending = 0;
  private pendingBytes = 0;

  constructor(
    private readonly name: string,
    private readonly size: number,
    private readonly maxQueue: number,
    private readonly onFault: (error: unknown) => void,
  ) {
    // Workers run at a lower priority, so that the main thread's quick slots go first on a busy machine.
    this.threads = new Piscina({
      filename: WORKER,
      minThreads: 0,
      maxThreads: size,
      idleTimeout: 300_000,
      niceIncrement: 10,
    });
    this.threads.on('error', onFault);
  }

  async run<Job extends keyof Jobs>(
    job: Job,
    input: Parameters<Jobs[Job]>[0],
    bytes: number,
    signal?: AbortSignal,
  ): Promise<Awaited<ReturnType<Jobs[Job]>>> {
    if (
      this.pending >= this.size + this.maxQueue ||
      (this.pending > 0 && this.pendingBytes + bytes > MAX_QUEUED_BYTES)
    ) {
      throw new Refusal(
        'busy',
        `the queue for ${this.name} is full; retry shortly, or raise SLOTWISE_WORKERS or SLOTWISE_MAX_QUEUE`,
      );
    }
    this.pending++;
    this.pendingBytes += bytes;
    let result: JobResult<Awaited<ReturnType<Jobs[Job]>>>;
    try {
      result = await this.threads.run({ job, input }, { signal });
    } catch (error) {
      if (!signal?.aborted) this.onFault(error);
      throw new Refusal(
        'busy',
        'the worker stopped before it finished, and nothing was changed; send the request again',
      );
    } finally {
      this.pending--;
      this.pendingBytes -= bytes;
    }
    if ('value' in result) return result.value;
    throw new Refusal(result.refusal.kind, result.refusal.message, result.refusal.facts);
  }
}

/** Two pools, so that a slot of a few milliseconds never waits behind a job of many seconds. */
export class Pools implements Runner {
  readonly slots: Pool;
  readonly jobs: Pool;

  constructor(size: number, maxQueue: number, onFault: (error: unknown) => void) {
    this.slots = new Pool('slow slots', size, maxQueue, onFault);
    this.jobs = new Pool('plans and other long jobs', size, maxQueue, onFault);
  }

  get pending(): number {
    return this.slots.pending + this.jobs.pending;
  }

  slot(task: SlotTask): TimedOutcome | Promise<TimedOutcome> {
    if (isQuick(task)) return runSlot(task);
    const isLong = task.config.solver === 'subgradient' && task.policy.startsWith('dis-');
    // The gains may be a view of a larger buffer, all of which would cross to the worker.
    const gains = { ...task.gains, values: task.gains.values.slice() };
    return (isLong ? this.jobs : this.slots).run('slot', { ...task, gains }, gains.values.byteLength);
  }

  round(round: ExchangeRound): RoundResult | Promise<RoundResult> {
    return isQuick(round.task) ? playRound(round) : this.slots.run('round', round, round.task.gains.values.byteLength);
  }

  async close(): Promise<void> {
    await Promise.all([this.slots.threads.destroy(), this.jobs.threads.destroy()]);
  }
}
