import { Piscina } from 'piscina';
import { isBinary } from '../../api/bodies/binary.js';
import { limitsIn, type RequestLimits } from '../../api/limits.js';
import { type ExchangeRound, playRound, type RoundResult } from '../../cells/exchanges/price-exchange.js';
import { type LinkedTask, scheduleLinked } from '../../cells/network/schedule-linked.js';
import type { Runner } from '../../cells/runner.js';
import { after, runSlot, type TimedOutcome } from '../../cells/slot/runner.js';
import type { SlotTask } from '../../cells/slot/task.js';
import type { LoadedCell } from '../../cells/state/saved-cell.js';
import { copyOfCell } from '../../cells/store/cell-copy.js';
import { type CellCopy, stateText } from '../../cells/store/snapshot.js';
import { linkedMicros, roundMicros, slotMicros } from '../../cells/work.js';
import { grouped, Refusal, refusalOf } from '../../model/errors.js';
import { sum } from '../../model/vectors.js';
import { giveBack, LARGE_BODY_BYTES } from '../collect-body.js';
import { buffersToMove, owningItsBuffer } from './hand-over.js';
import { packed, unpacked, withSlots } from './packed-users.js';
import { READERS, type Readers } from './readers.js';
import type { JobResult, Jobs } from './worker.js';

// Through the package root, so that tests which import the source find the compiled worker too.
const WORKER = new URL('../../../dist/http/workers/worker.js', import.meta.url).href;
const IDLE_MS = 300_000;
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
    idleMs: number = IDLE_MS,
  ) {
    // Workers run at a lower priority, so that the main thread's quick slots go first on a busy machine.
    this.threads = new Piscina({
      filename: WORKER,
      minThreads: 0,
      maxThreads: size,
      idleTimeout: idleMs,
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
      result = await this.threads.run({ job, input }, { signal, transferList: buffersToMove(handedOver) });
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

/** In microseconds of estimated work: the most that is done on the main thread, and on a worker of the middle pool. */
const [QUICK_MICROS, MIDDLE_MICROS] = [1500, 30_000];
/** A body of this size takes about as long as that to read. */
const MIDDLE_BODY_BYTES = 2 ** 20;
/** So does the state of a cell that counts this much against the memory budget, to write. */
const [QUICK_CELL_BYTES, MIDDLE_CELL_BYTES] = [2 ** 19, 2 ** 22];

/** Three pools by the size of the work, so that nothing waits behind what is far slower than itself. */
export class Pools implements Runner {
  readonly slots: Pool;
  readonly hugeSlots: Pool;
  readonly jobs: Pool;
  isClosed = false;

  constructor(
    private readonly settings: { workers: number; maxQueue: number; maxWorkMs: number },
    onFault: (error: unknown) => void,
  ) {
    // Closing ends the threads, which is no fault of theirs.
    const pool = (name: string, idleMs?: number): Pool =>
      new Pool(name, settings.workers, settings.maxQueue, (error) => this.isClosed || onFault(error), idleMs);
    // These stay, since starting one takes many times as long as its slots do.
    this.slots = pool('slow slots', Infinity);
    this.hugeSlots = pool('huge slots and bodies');
    this.jobs = pool('plans and other long jobs');
  }

  get pending(): number {
    return this.slots.pending + this.hugeSlots.pending + this.jobs.pending;
  }

  /** Undefined for work that is done at once. Refuses what would take too long. */
  private poolFor(micros: number): Pool | undefined {
    if (micros <= QUICK_MICROS) return undefined;
    const { maxWorkMs } = this.settings;
    if (micros > 1000 * maxWorkMs)
      throw new Refusal(
        'too-large',
        `this would take about ${grouped(Math.round(micros / 1000))} ms of work, and the limit is ${grouped(maxWorkMs)}; send fewer users or subcarriers, or raise SLOTWISE_MAX_WORK_MS`,
      );
    return micros <= MIDDLE_MICROS ? this.slots : this.hugeSlots;
  }

  slot(task: SlotTask): TimedOutcome | Promise<TimedOutcome> {
    const isLong = task.config.solver === 'subgradient' && task.policy.startsWith('dis-');
    const pool = this.poolFor(slotMicros(task));
    if (!pool && !isLong) return runSlot(task);
    // They may be handed over, and a cell that keeps its reports may share them.
    const values = task.config.keepReports ? task.gains.values.slice() : owningItsBuffer(task.gains.values);
    const sent = { ...packed(task), gains: { ...task.gains, values } };
    return (isLong || !pool ? this.jobs : pool).run('slot', sent, values.byteLength, { handedOver: values });
  }

  linked(task: LinkedTask): TimedOutcome[] | Promise<TimedOutcome[]> {
    const pool = this.poolFor(linkedMicros(task));
    if (!pool) return scheduleLinked(task);
    for (const { gains } of task.members.map((member) => member.task)) gains.values = owningItsBuffer(gains.values);
    return pool.run(
      'linked',
      { ...task, members: task.members.map((member) => ({ ...member, task: packed(member.task) })) },
      sum(task.members.map(({ task: { gains }, heard }) => (1 + heard.length) * gains.values.byteLength)),
    );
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
    const pool = body.length <= MIDDLE_BODY_BYTES ? this.slots : this.hugeSlots;
    return pool
      .run('read', { kind, body, limits: limitsIn(limits) }, body.length, { handedOver: body })
      .then((read) => withSlots(read, unpacked) as Read);
  }

  readState(bytes: Buffer, limits: RequestLimits): LoadedCell | Promise<LoadedCell> {
    return after(this.read('state', bytes, limits), (loaded) => ({ ...loaded, cell: copyOfCell(loaded.cell) }));
  }

  /** A cell's state as JSON: at once, or in UTF-8 from a worker if that would hold up other cells. */
  stateOf({ cell, last, bytes }: CellCopy): string | Promise<Uint8Array> {
    if (bytes <= QUICK_CELL_BYTES || this.isClosed) return stateText({ cell, last });
    return (bytes <= MIDDLE_CELL_BYTES ? this.slots : this.hugeSlots).run('state', { cell, last }, bytes);
  }

  round(round: ExchangeRound): RoundResult | Promise<RoundResult> {
    const pool = this.poolFor(roundMicros(round));
    return pool
      ? pool.run('round', { ...round, task: packed(round.task) }, round.task.gains.values.byteLength)
      : playRound(round);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all([this.slots, this.hugeSlots, this.jobs].map(({ threads }) => threads.destroy()));
  }
}
