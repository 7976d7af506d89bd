import { Piscina } from 'piscina';
import { isBinary } from '../../api/bodies/binary.js';
import { limitsIn, type RequestLimits } from '../../api/limits.js';
import { type ExchangeRound, playRound, type RoundResult } from '../../cells/exchanges/price-exchange.js';
import { isQuick, type Runner, runSlot, type TimedOutcome } from '../../cells/slot/runner.js';
import type { SlotTask } from '../../cells/slot/slot-context.js';
import { Refusal, refusalOf } from '../../model/errors.js';
import { giveBack, LARGE_BODY_BYTES } from '../collect-body.js';
import { READERS, type Readers } from './readers.js';
import type { JobResult, Jobs } from './worker.js';

// Through the package root, so that tests which import the source find the compiled worker too.
const WORKER = new URL('../../../dist/http/workers/worker.js', import.meta.url).href;
const MAX_QUEUED_BYTES = 128 * 2 ** 20;

/** A view of a larger buffer is copied, since all of that would cross to the worker. */
function owningItsBuffer<View extends Uint8Array | Float32Array | Float64Array>(view: View): View {
  return view.byteLength === view.buffer.byteLength ? view : (view.slice() as View);
}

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
    { signal, handedOver }: { signal?: AbortSignal; handedOver?: ArrayBufferView } = {},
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
      result = await this.threads.run(
        { job, input },
        { signal, transferList: handedOver && [handedOver.buffer as ArrayBuffer] },
      );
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
    throw refusalOf(result.refusal);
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
    const values = owningItsBuffer(task.gains.values);
    const pool = isLong ? this.jobs : this.slots;
    return pool.run('slot', { ...task, gains: { ...task.gains, values } }, values.byteLength, { handedOver: values });
  }

  /** Reads a body: at once, or on a worker if that would hold up other cells. */
  read<Kind extends keyof Readers>(
    kind: Kind,
    bytes: Buffer,
    limits: RequestLimits,
  ): ReturnType<Readers[Kind]> | Promise<ReturnType<Readers[Kind]>> {
    type Read = ReturnType<Readers[Kind]>;
    if (bytes.length <= LARGE_BODY_BYTES) {
      const read = READERS[kind](bytes, limits) as Read;
      // A binary body's gains are a view of it.
      if (!isBinary(bytes)) giveBack(bytes);
      return read;
    }
    const body = owningItsBuffer(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length));
    return this.slots.run('read', { kind, body, limits: limitsIn(limits) }, body.length, {
      handedOver: body,
    }) as Promise<Read>;
  }

  round(round: ExchangeRound): RoundResult | Promise<RoundResult> {
    return isQuick(round.task) ? playRound(round) : this.slots.run('round', round, round.task.gains.values.byteLength);
  }

  async close(): Promise<void> {
    await Promise.all([this.slots.threads.destroy(), this.jobs.threads.destroy()]);
  }
}
