import { Refusal, shown } from '../model/errors.js';
import { listOf } from '../model/vectors.js';
import type { CellMemory } from '../planning/memory.js';
import { newFadingHistory } from '../solver/forecast/channel-history.js';
import { type CellConfig, type CheckedSlot, checkWindowStart, type UserId } from './requests.js';
import { Roster } from './roster.js';
import type { SlotTask } from './schedule-slot.js';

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
  readonly roster = new Roster();
  private fading = newFadingHistory();

  private readonly configText: string;

  constructor(readonly config: CellConfig) {
    this.configText = JSON.stringify(config);
  }

  state(): CellState {
    const { config, nextSlot, roster } = this;
    return {
      config,
      nextSlot,
      users: [...roster.ids],
      accumulatedRatesKbps: roster.users.map(({ accumulatedKbps }) => accumulatedKbps),
    };
  }

  prepare(request: CheckedSlot): PreparedSlot {
    const { config, roster, nextSlot } = this;
    const slot = request.slot ?? nextSlot;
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
    let { gains } = request;
    if (request.isFlat && this.subcarrierCount === 1)
      gains = { ...gains, userCount: gains.subcarrierCount, subcarrierCount: 1 };
    if (nextSlot > 0 && gains.subcarrierCount !== this.subcarrierCount) {
      throw new Refusal(
        'conflict',
        `gains has ${gains.subcarrierCount} columns, the cell has ${this.subcarrierCount} subcarriers; send ${this.subcarrierCount}, or restart the cell with PUT`,
      );
    }
    checkWindowStart(request, slot, config.windowSlots);
    const window = Math.floor(slot / config.windowSlots);
    const ids = this.idsOf(request, gains.userCount, window);
    const users = roster.copies(ids, window);
    request.accumulatedRatesKbps?.forEach((kbps, k) => {
      users[k].accumulatedKbps = kbps;
    });
    const memory = { users, fading: this.fading };
    return {
      ids,
      task: { policy: request.policy ?? config.policy, config, gains, users: request.users, slot, memory },
    };
  }

  commit({ task, ids }: PreparedSlot, memory: CellMemory): void {
    this.roster.replace(ids, memory.users, Math.floor(task.slot / this.config.windowSlots));
    this.fading = memory.fading;
    this.subcarrierCount = task.gains.subcarrierCount;
    this.nextSlot = task.slot + 1;
  }

  private idsOf({ users }: CheckedSlot, userCount: number, window: number): UserId[] {
    if (users?.some(({ id }) => id !== undefined)) return users.map(({ id }, k) => id ?? k);
    const { ids } = this.roster;
    if (userCount === ids.length) return ids;
    if (this.nextSlot > 0 && window === Math.floor((this.nextSlot - 1) / this.config.windowSlots)) {
      throw new Refusal(
        'conflict',
        `gains has ${userCount} rows, this window has ${ids.length} users; send users with an id per row, so that they can join and leave`,
      );
    }
    return listOf(userCount, (k) => k);
  }

  private checkConfig(sent: CellConfig): void {
    if (JSON.stringify(sent) === this.configText) return;
    for (const key of new Set([...Object.keys(sent), ...Object.keys(this.config)]) as Set<keyof CellConfig>) {
      const [theirs, ours] = [sent[key], this.config[key]];
      if (theirs === ours || JSON.stringify(theirs) === JSON.stringify(ours)) continue;
      const difference =
        typeof (theirs ?? ours) === 'object'
          ? "differs from the cell's"
          : `is ${shown(theirs)}, the cell's is ${shown(ours)}`;
      throw new Refusal(
        'conflict',
        `config.${key} ${difference}; repeat the cell's whole config, leave config out, or restart the cell with PUT`,
      );
    }
  }
}
