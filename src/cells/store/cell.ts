import { isDeepStrictEqual } from 'node:util';
import { invalid, Refusal, shown } from '../../model/errors.js';
import type { Gains } from '../../model/gains.js';
import { type CellMemory, copyCellMemory, NEW_PHONE, newCellMemory } from '../../model/memory.js';
import { listOf, mapped } from '../../model/vectors.js';
import { type CellConfig, type CheckedSlot, checkWindowStart, type UserId, withAllFields } from '../requests.js';
import type { SlotTask } from '../slot/task.js';
import { completedGains, currentReports, ownCopyOf } from './reports.js';
import { Roster } from './roster.js';

export interface PreparedSlot {
  task: SlotTask;
  ids: UserId[];
}

export interface CellState {
  config: CellConfig;
  nextSlot: number;
  users: UserId[];
  accumulatedRatesKbps: number[];
}

/**
 * One cell's window state and the rules of order. `prepare` changes nothing and `commit` cannot fail, so a slot
 * applies whole or not at all.
 */
export class Cell {
  nextSlot = 0;
  subcarrierCount = 0;
  roster = new Roster();
  /** Whether the next slot may have another N. */
  isResizable = true;
  memory = newCellMemory();
  /** With `keepReports`: the last slot's gains. */
  reports: Gains | undefined = undefined;

  /** What its slots read in place of `config`. */
  private slotConfig: CellConfig;

  constructor(public config: CellConfig) {
    this.slotConfig = withAllFields(config);
  }

  /** The new config holds from the next slot. S and the users' history stay, and so do reports that it can read. */
  reconfigure(config: CellConfig): void {
    const fixed = (['windowSlots', 'direction'] as const).find((key) => config[key] !== this.config[key]);
    if (fixed) throw new Refusal('conflict', `${fixed} cannot change while a cell runs; restart the cell with PUT`);
    if (!config.keepReports || !config.mimo !== !this.config.mimo) this.reports = undefined;
    this.config = config;
    this.slotConfig = withAllFields(config);
    this.isResizable = true;
    this.memory = Object.assign(copyCellMemory(this.memory), { patches: this.memory.patches + 1 });
  }

  state(): CellState {
    const { config, nextSlot, roster } = this;
    return {
      config,
      nextSlot,
      users: [...roster.ids],
      accumulatedRatesKbps: roster.phones.map(({ accumulatedKbps }) => accumulatedKbps),
    };
  }

  prepare(request: CheckedSlot): PreparedSlot {
    const { slotConfig: config, roster, nextSlot } = this;
    const { partial } = request;
    const slot = request.slot ?? nextSlot;
    if (partial && !(request.config ?? config).keepReports)
      throw invalid(
        `${partial.rows.length > 0 ? 'gainRows leaves out rows of gains' : 'gains is missing'}, and the cell keeps no reports; send one row per user and one column per subcarrier, or set config.keepReports`,
      );
    if (nextSlot < (request.stateSlot ?? 0))
      throw new Refusal(
        'conflict',
        `stateSlot is ${request.stateSlot}, and this replica has the cell only up to slot ${nextSlot}; PUT the state that you keep, and send the slot again`,
        { expectedSlot: nextSlot },
      );
    if (request.config) this.checkConfig(request.config);
    if (slot < nextSlot) {
      const cause =
        slot === nextSlot - 1 ? 'was scheduled from another body, and a retry must repeat it byte for byte' : 'is past';
      throw new Refusal(
        'conflict',
        `slot ${slot} ${cause}; send slot ${nextSlot} or later, or restart the cell with PUT`,
        { expectedSlot: nextSlot },
      );
    }
    const window = Math.floor(slot / config.windowSlots);
    let { gains } = request;
    let ids: UserId[] | undefined;
    if (partial) {
      const kept = currentReports(this.reports, nextSlot, partial);
      ids = this.idsOf(request, partial.userCount ?? kept.userCount, window);
      gains = completedGains(kept, roster.ids, ids, request, partial);
    } else if (config.keepReports) gains = ownCopyOf(gains);
    if (gains.userCount === 0) gains = { ...gains, subcarrierCount: this.subcarrierCount };
    else if (request.isFlat && this.subcarrierCount === 1 && !this.isResizable)
      gains = { ...gains, userCount: gains.subcarrierCount, subcarrierCount: 1 };
    if (!this.isResizable && gains.subcarrierCount !== this.subcarrierCount) {
      throw new Refusal(
        'conflict',
        `gains has ${gains.subcarrierCount} columns, the cell has ${this.subcarrierCount} subcarriers; send ${this.subcarrierCount}, or PATCH the cell first, or restart it with PUT`,
      );
    }
    checkWindowStart(request, slot, config.windowSlots);
    ids ??= this.idsOf(request, gains.userCount, window);
    const memory = copyCellMemory(this.memory);
    memory.phones = roster.recall(ids, window);
    const { policy = config.policy, users, accumulatedRatesKbps, slotShare } = request;
    for (let row = 0; users && row < users.length; row++) if (users[row].isNew) memory.phones[row] = NEW_PHONE;
    return { ids, task: { policy, config, slot, ids, gains, users, accumulatedRatesKbps, slotShare, memory } };
  }

  commit({ task, ids }: PreparedSlot, memory: CellMemory): void {
    this.roster.replace(ids, memory.phones, Math.floor(task.slot / task.config.windowSlots));
    this.memory = memory;
    this.reports = task.config.keepReports ? task.gains : undefined;
    this.isResizable &&= ids.length === 0;
    this.subcarrierCount = task.gains.subcarrierCount;
    this.nextSlot = task.slot + 1;
  }

  private idsOf({ users }: CheckedSlot, userCount: number, window: number): UserId[] {
    if (users?.some(({ id }) => id !== undefined)) return mapped(users, ({ id }, k) => id ?? k);
    const { ids } = this.roster;
    if (userCount === ids.length) return ids;
    if (userCount > 0 && ids.length > 0 && window === Math.floor((this.nextSlot - 1) / this.config.windowSlots)) {
      throw new Refusal(
        'conflict',
        `gains has ${userCount} rows, this window has ${ids.length} users; send users with an id per row, so that they can join and leave`,
      );
    }
    return listOf(userCount, (k) => k);
  }

  private checkConfig(sent: CellConfig): void {
    for (const key of new Set([...Object.keys(sent), ...Object.keys(this.config)]) as Set<keyof CellConfig>) {
      const [theirs, ours] = [sent[key], this.config[key]];
      if (theirs === ours || isDeepStrictEqual(theirs, ours)) continue;
      const difference =
        typeof (theirs ?? ours) === 'object'
          ? "differs from the cell's"
          : `is ${shown(theirs)}, the cell's is ${shown(ours)}`;
      throw new Refusal(
        'conflict',
        `config.${key} ${difference}; repeat the cell's whole config, leave config out, change it with PATCH, or restart the cell with PUT`,
      );
    }
  }
}
