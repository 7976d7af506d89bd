import { withPlace } from '../../model/errors.js';
import { NEW_PHONE } from '../../model/memory.js';
import { digestOf, linkedTaskOf, nameOf } from '../network/groups.js';
import type { CellConfig, CellSlot, CheckedSlot, SentSlot, SlotAnswer } from '../requests.js';
import type { Runner } from '../runner.js';
import { after, type TimedOutcome } from '../slot/runner.js';
import { textOf } from '../slot/text.js';
import type { LoadedCell } from '../state/saved-cell.js';
import { Watches } from './activity.js';
import { Cell, type CellState, type PreparedSlot } from './cell.js';
import { reportBytes } from './reports.js';
import { linkSize } from './roster.js';
import {
  answerBytes,
  type CellStore,
  type Entry,
  estimateBytes,
  type KeptAnswer,
  keptBytes,
  storedBytes,
} from './store.js';

/** An answer as JSON text, since a retry must get the same bytes. `answer` is missing when it is such a retry. */
export interface SlotReply {
  text: string;
  answer?: SlotAnswer;
}

export interface Placed {
  created: boolean;
  state: CellState;
}

/** What a cell would count against the memory budget after a slot: with these answers kept, or this many still to be made. */
function bytesAfter(cell: Cell, { ids, task }: PreparedSlot, answers: Entry['last'] | number): number {
  const { users, memory, gains } = task;
  const isSame = cell.roster.isSame(ids);
  let joining = 0;
  for (let row = 0; row < memory.phones.length; row++) {
    const [phone, user] = [memory.phones[row], users?.[row]];
    if (phone === NEW_PHONE && !isSame) joining++;
    if (user?.flows) joining += Math.max(0, user.flows.length - (phone === NEW_PHONE ? 0 : phone.bearers.length));
    if (user?.reportAgeMs !== undefined && phone.link?.channel?.latest.length !== gains.subcarrierCount)
      joining += linkSize(gains.subcarrierCount);
  }
  const expected = answerBytes(cell.roster.size + joining, gains.subcarrierCount);
  return (
    estimateBytes(cell, joining, gains.subcarrierCount) +
    reportBytes(task.config.keepReports ? gains : undefined) +
    (typeof answers === 'number' ? answers * expected : keptBytes(answers, expected))
  );
}

/** Everything that changes a cell. Each change runs in the cell's turn, and a refused one leaves no trace. */
export class CellService {
  readonly watches = new Watches();

  constructor(
    readonly store: CellStore,
    readonly runner: Runner,
  ) {}

  restart(id: string, config: CellConfig): Placed | Promise<Placed> {
    return this.load(id, () => ({ cell: new Cell(config), answers: undefined }));
  }

  /** Creates a cell from a state, or replaces it. `read` runs in the cell's turn, as a slot's does. */
  load(id: string, read: () => LoadedCell | Promise<LoadedCell>): Placed | Promise<Placed> {
    return this.store.inTurn<Placed>(id, () => after(read(), (loaded) => this.place(id, loaded)));
  }

  private place(id: string, { cell, answers }: LoadedCell): Placed {
    const created = !this.store.find(id);
    this.store.checkRoom(id, storedBytes(cell, answers));
    this.store.put(id, cell, answers);
    this.watches.forget(id);
    return { created, state: cell.state() };
  }

  /** `change` makes the new config from the cell's, or throws. */
  patch(id: string, change: (config: CellConfig) => CellConfig): CellState | Promise<CellState> {
    return this.store.inTurn(id, () => {
      const { cell, last } = this.store.get(id);
      const config = change(cell.config);
      this.store.checkRoom(id, storedBytes(cell, last, config));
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
      const text = textOf(outcome.answer);
      const last = digest === undefined ? kept : [...kept, { digest, text }];
      // Other cells may have taken the last room while this slot was on a worker, and its answer may be a long one.
      this.store.checkRoom(id, bytesAfter(cell, prepared, last));
      this.commit(id, cell, prepared, outcome, last.length > 0 ? last : undefined);
      if (digest !== undefined) kept.push({ digest, text });
      return { text, answer: outcome.answer };
    });
  }

  /** One slot of cells that hear each other. It takes all their turns, in one order, so two groups cannot lock each other. */
  linkedSlots(slots: readonly CellSlot[], coordinate: boolean): SlotReply[] | Promise<SlotReply[]> {
    const ids = slots.map(({ cell }) => cell).sort();
    const from = (i: number): SlotReply[] | Promise<SlotReply[]> =>
      i < ids.length ? this.store.inTurn<SlotReply[]>(ids[i], () => from(i + 1)) : this.answerLinked(slots, coordinate);
    return from(0);
  }

  private answerLinked(slots: readonly CellSlot[], coordinate: boolean): SlotReply[] | Promise<SlotReply[]> {
    const ids = slots.map(({ cell }) => cell);
    const digest = digestOf(slots, coordinate);
    const earlier = ids.map((id) => this.store.find(id)?.last?.find((answer) => answer.digest === digest));
    if (earlier.every((answer) => answer !== undefined)) return earlier.map(({ text }) => ({ text }));
    const cells: Cell[] = [];
    const prepared = slots.map(({ cell: id, request }, i) =>
      withPlace(nameOf(id), () => {
        cells[i] = this.cellFor(id, request);
        return cells[i].prepare(request);
      }),
    );
    const checkRoom = (answersOf: (i: number) => Entry['last'] | number): void =>
      this.store.checkRoomForAll(
        ids,
        prepared.map((slot, i) => bytesAfter(cells[i], slot, answersOf(i))),
      );
    checkRoom(() => Number(digest !== undefined));
    return after(this.runner.linked(linkedTaskOf(slots, prepared, coordinate)), (outcomes) => {
      const replies = outcomes.map(({ answer }) => ({ text: textOf(answer), answer }));
      const lasts = replies.map(({ text }) => (digest === undefined ? undefined : [{ digest, text }]));
      checkRoom((i) => lasts[i]);
      this.store.keepTogether(ids);
      for (const [i, id] of ids.entries()) this.commit(id, cells[i], prepared[i], outcomes[i], lasts[i]);
      return replies;
    });
  }

  /** The cell of that id, or a new one that is not yet stored. */
  cellFor(id: string, { config }: CheckedSlot): Cell {
    return config && !this.store.find(id) ? new Cell(config) : this.store.get(id).cell;
  }

  prepare(id: string, cell: Cell, request: CheckedSlot, keptAnswers: number = 0): PreparedSlot {
    const prepared = cell.prepare(request);
    this.store.checkRoom(id, bytesAfter(cell, prepared, keptAnswers + Number(request.slot !== undefined)));
    return prepared;
  }

  commit(id: string, cell: Cell, prepared: PreparedSlot, { answer, memory }: TimedOutcome, last?: Entry['last']): void {
    cell.commit(prepared, memory);
    this.store.put(id, cell, last);
    this.watches.record(id, prepared, answer);
  }
}
