import type { SlotAnswer } from '../cells/requests.js';
import { Scheduler } from '../library/scheduler.js';
import { curveOf } from '../model/utility.js';
import { listOf } from '../model/vectors.js';
import type { PolicyId } from '../policies/table.js';
import { generateSlots, PAPER_CHANNEL } from './channels.js';

export interface Demo {
  curve: [number, number][];
  runs: SlotAnswer[][];
}

const DEMO_SLOTS = 120;

/** Runs policies over one and the same channel of the paper's cell. */
export function runDemo({
  powerBudget,
  policies,
  seed,
}: {
  powerBudget: number;
  policies: PolicyId[];
  seed: number;
}): Demo {
  const slots = [...generateSlots({ ...PAPER_CHANNEL, seed }, DEMO_SLOTS)];
  const runs = policies.map((policy) => {
    const scheduler = new Scheduler({ policy, powerBudget });
    return slots.map((gains) => scheduler.slot({ gains }));
  });
  const curve = curveOf(new Scheduler().state.config.utility);
  const endKbps = Math.max(400, ...runs.flat().flatMap(({ accumulatedRatesKbps }) => accumulatedRatesKbps));
  return { curve: listOf(101, (i) => [(endKbps * i) / 100, curve.value((endKbps * i) / 100)]), runs };
}
