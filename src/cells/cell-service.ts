import { createHash } from 'node:crypto';
import { isNewcomer } from '../planning/memory.js';
import { Watches } from './activity.js';
import { Cell, type CellState, type PreparedSlot } from './cell.js';
import type { CellConfig, CheckedSlot, SlotAnswer } from './requests.js';
import { after, type Runner, type TimedOutcome } from './runner.js';
import { type CellStore, type Entry, estimateBytes } from './store.js';

/** An answer as JSON text, since a retry must get the same bytes. `answer` is missing when it is such a retry. */
export interface SlotReply {
  text: string;
  answer?: SlotAnswer;
}

/** Everything that changes a cell. Each change runs in the cell's turn, and a refused one leaves no trace. */
export class CellService {
  readonly watches = new Watches();

  constructor(
    readonly store: CellStore,
    readonly runner: Runner,
  ) {}

  restart(
    id: string,
    config: CellConfig,
  ): { created: boolean; state: CellState } | Promise<{ created: boolean; state: CellState }> {
    return this.store.inTurn(id, () => {
      const cell = new Cell(config);
      const created = !this.store.find(id);
      this.store.checkRoom(id, estimateBytes(cell, 0, 0));
      this.store.put(id, cell);
      this.watches.forget(id);
      return { created, state: cell.state() };
    });
  }

  remove(id: string): void | Promise<void> {
    return this.store.inTurn(id, () => {
      this.store.delete(id);
      this.watches.forget(id);
    });
  }

  /** `body` is the request's bytes, by which a retry is known. */
  slot(id: string, request: CheckedSlot, body: Uint8Array): SlotReply | Promise<SlotReply> {
    // A request that names no slot asks for the next one, so it is never a retry.
    const digest = request.slot === undefined ? undefined : createHash('sha256').update(body).digest('base64');
    return this.store.inTurn<SlotReply>(id, () => {
      const last = this.store.find(id)?.last;
      if (last && last.digest === digest) return { text: last.answer };
      const cell = this.cellFor(id, request);
      const prepared = this.prepare(id, cell, request);
      return after(this.runner.slot(prepared.task), (outcome) => {
        const text = JSON.stringify(outcome.answer);
        this.commit(id, cell, prepared, outcome, digest === undefined ? undefined : { digest, answer: text });
        return { text, answer: outcome.answer };
      });
    });
  }

  /** The cell of that id, or a new one that is not yet stored. */
  cellFor(id: string, { config }: CheckedSlot): Cell {
    return config && !this.store.find(id) ? new Cell(config) : this.store.get(id).cell;
  }

  prepare(id: string, cell: Cell, request: CheckedSlot): PreparedSlot {
    const prepared = cell.prepare(request);
    const joining = prepared.task.memory.users.filter(isNewcomer).length;
    this.store.checkRoom(id, estimateBytes(cell, joining, prepared.task.gains.subcarrierCount));
    return prepared;
  }

  commit(id: string, cell: Cell, prepared: PreparedSlot, { answer, memory }: TimedOutcome, last?: Entry['last']): void {
    // Other cells may have taken the last room while this one's first slot was on a worker.
    if (!this.store.find(id)) this.store.checkRoom(id, estimateBytes(cell, prepared.ids.length, answer.owners.length));
    cell.commit(prepared, memory);
    this.store.put(id, cell, last);
    this.watches.record(id, prepared, answer);
  }
}
