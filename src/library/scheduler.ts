import { readConfig, readPatch, readPlan, readSlot } from '../api/bodies/requests.js';
import { UNLIMITED } from '../api/limits.js';
import type { Config, ConfigPatch } from '../api/schemas/config.js';
import type { PlanRequest, SlotRequest } from '../api/schemas/requests.js';
import { type Plan, planWindow } from '../cells/plan-window.js';
import type { SlotAnswer } from '../cells/requests.js';
import { runSlot } from '../cells/slot/runner.js';
import { Cell, type CellState } from '../cells/store/cell.js';

/** One cell, in this process. It takes and returns what the HTTP routes do, and throws `Refusal` on bad input. */
export class Scheduler {
  private readonly cell: Cell;

  constructor(config: Config = {}) {
    this.cell = new Cell(readConfig(config, UNLIMITED));
  }

  /** Schedules the next slot, or the one that the request names. */
  slot(request: SlotRequest): SlotAnswer {
    const prepared = this.cell.prepare(readSlot(request, UNLIMITED));
    const { answer, memory } = runSlot(prepared.task);
    this.cell.commit(prepared, memory);
    return answer;
  }

  /** Changes the config from the next slot, by a JSON merge patch, and keeps the window. */
  patch(patch: ConfigPatch): CellState {
    this.cell.reconfigure(readPatch(this.cell.config, patch, UNLIMITED));
    return this.state;
  }

  get state(): CellState {
    return structuredClone(this.cell.state());
  }
}

/** One slot, with no state kept. */
export function allocate(request: SlotRequest): SlotAnswer {
  return new Scheduler(request.config).slot(request);
}

/** A whole window with every slot's gains known, and bounds on the best utility. */
export function plan(request: PlanRequest): Plan {
  return planWindow(readPlan(request, UNLIMITED));
}
