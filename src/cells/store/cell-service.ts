import { isNewcomer } from '../../planning/memory/memory.js';
import type { CellConfig, CheckedSlot, SentSlot, SlotAnswer } from '../requests.js';
import { after, type Runner, type TimedOutcome } from '../slot/runner.js';
import { Watches } from './activity.js';
import { Cell, type CellState, type PreparedSlot } from './cell.js';
import { answerBytes, type CellStore, type Entry, estimateBytes, type KeptAnswer } from './store.js';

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

  /** `change` makes the new config from the cell's, or throws. */
  patch(id: string, change: (config: CellConfig) => CellConfig): CellState | Promise<CellState> {
    return this.store.inTurn(id, () => {
      const { cell, last } = this.store.get(id);
      const config = change(cell.config);
      this.store.checkRoom(id, estimateBytes(cell, 0, cell.subcarrierCount, config));
      cell.reconfigure(config);
      this.store.put(id, cell, last);
      return cell.state();
    });
  }

  remove(id: string): void | Promise<void> {
    return this.store.inTurn(id, () => {
      this.store.delete(id);
      this.watches.forget(id);
    });
  }

  /**
   * `read` runs in the cell's turn, so that a body which takes long to read keeps its place. `kept` gathers the answers
   * of a batch's earlier slots of this cell, which must all be there for a retry.
   */
  slot(id: string, read: () => SentSlot | Promise<SentSlot>, kept: KeptAnswer[] = []): SlotReply | Promise<SlotReply> {
    return this.store.inTurn<SlotReply>(id, () => after(read(), (sent) => this.answer(id, sent, kept)));
  }

  private answer(id: string, { request, digest }: SentSlot, kept: KeptAnswer[]): SlotReply | Promise<SlotReply> {
    const earlier = digest && this.store.find(id)?.last?.find((answer) => answer.digest === digest);
    if (earlier) {
      kept.push(earlier);
      return { text: earlier.text };
    }
    const cell = this.cellFor(id, request);
    const prepared = this.prepare(id, cell, request, kept.length);
    return after(this.runner.slot(prepared.task), (outcome) => {
      const text = JSON.stringify(outcome.answer);
      const last = digest === undefined ? kept : [...kept, { digest, text }];
      this.commit(id, cell, prepared, outcome, last.length > 0 ? last : undefined);
      if (digest !== undefined) kept.push({ digest, text });
      return { text, answer: outcome.answer };
    });
  }

  /** The cell of that id, or a new one that is not yet stored. */
  cellFor(id: string, { config }: CheckedSlot): Cell {
    return config && !this.store.find(id) ? new Cell(config) : this.store.get(id).cell;
  }

  prepare(id: string, cell: Cell, request: CheckedSlot, keptAnswers: number = 0): PreparedSlot {
    const prepared = cell.prepare(request);
    const joining = cell.roster.isSame(prepared.ids) ? 0 : prepared.task.memory.users.filter(isNewcomer).length;
    this.store.checkRoom(
      id,
      estimateBytes(cell, joining, prepared.task.gains.subcarrierCount) +
        keptAnswers * answerBytes(prepared.ids.length, prepared.task.gains.subcarrierCount),
    );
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
