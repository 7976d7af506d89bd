import type { FastifyBaseLogger, FastifyReply, FastifyRequest } from 'fastify';
import { check } from '../api/schemas/checking.js';
import { cellPathSchema } from '../api/schemas/requests.js';
import { Exchanges } from '../cells/exchanges/exchanges.js';
import { CellService } from '../cells/store/cell-service.js';
import { CellStore } from '../cells/store/store.js';
import { AnswerBudget } from './answer-budget.js';
import { Metrics } from './metrics.js';
import type { Settings } from './settings.js';
import { Pools } from './workers/pools.js';

const SWEEP_MS = 5000;
const NO_BODY = Buffer.alloc(0);

export const JSON_TYPE = 'application/json; charset=utf-8';

/** For the warm-up: some cells, each with as many slots. */
export type Rehearsal = { config: object; slots: object[] }[];

/** What needs made-up channels, and so is handed in from above. */
export interface Extras {
  /** The URL of a module whose default export answers a demo request. It runs on a worker. */
  demoModule: string;
  rehearsal(): Rehearsal;
}

/** What the routes share. */
export class Services {
  readonly pools: Pools;
  readonly cells: CellService;
  readonly exchanges: Exchanges;
  readonly answers: AnswerBudget;
  readonly metrics = new Metrics();
  isDraining = false;
  private readonly sweeper: NodeJS.Timeout;

  constructor(
    readonly settings: Settings,
    readonly extras: Extras,
    readonly log: FastifyBaseLogger,
  ) {
    const memoryBudgetBytes = settings.cellMemoryMib * 2 ** 20;
    const store = new CellStore({
      maxCells: settings.maxCells,
      memoryBudgetBytes,
      idleMs: settings.cellIdleSeconds * 1000,
    });
    this.pools = new Pools(settings, (err) => log.error({ err }, 'a worker failed'));
    this.answers = new AnswerBudget(4 * settings.maxBodyMib * 2 ** 20);
    this.cells = new CellService(store, this.pools);
    this.exchanges = new Exchanges(this.cells, {
      maxExchanges: settings.maxExchanges,
      memoryBudgetBytes: memoryBudgetBytes / 4,
    });
    this.metrics.gauge('slotwise_cells', 'Live cells', () => store.size);
    this.metrics.gauge('slotwise_cell_bytes', 'What cells count against their memory budget', () => store.usedBytes);
    this.metrics.gauge('slotwise_cells_failing', 'NR cells whose blocks keep failing', () => store.warned.failing);
    this.metrics.gauge(
      'slotwise_cells_untold',
      'NR cells that are told nothing of what was decoded',
      () => store.warned.untold,
    );
    this.metrics.gauge('slotwise_exchanges', 'Open price exchanges', () => this.exchanges.openCount);
    this.metrics.gauge(
      'slotwise_worker_tasks',
      'Tasks running on a worker or waiting for one',
      () => this.pools.pending,
    );
    this.sweeper = setInterval(() => {
      store.expireIdle();
      this.exchanges.expire();
      this.cells.watches.expire();
    }, SWEEP_MS).unref();
  }

  async close(): Promise<void> {
    clearInterval(this.sweeper);
    await this.pools.close();
  }
}

export function bodyOf(request: FastifyRequest): Buffer {
  return (request.body as Buffer | undefined) ?? NO_BODY;
}

/** JSON, straight to the socket. */
export function sendAscii(reply: FastifyReply, text: string): void {
  reply.hijack().raw.writeHead(200, ['content-type', JSON_TYPE, 'content-length', text.length]).end(text, 'latin1');
}

export function cellIdOf(request: FastifyRequest): string {
  return check(cellPathSchema, request.params).id;
}
