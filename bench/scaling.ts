import { Scheduler } from '#slotwise/library/scheduler.js';
import { listOf, mean, sum } from '#slotwise/model/vectors.js';
import { generateSlots } from '#slotwise/simulation/channels.js';
import { quantile } from '#slotwise/simulation/reports/statistics.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { peakScratchBytes } from '#slotwise/solver/scratch.js';

interface Size {
  users: number;
  subcarriers: number;
  windowSlots: number;
}

const BASE: Size = { users: 10, subcarriers: 100, windowSlots: 10 };
const SIZES: Size[] = [BASE, { ...BASE, users: 100 }, { ...BASE, subcarriers: 1000 }, { ...BASE, windowSlots: 1000 }];
const ROUNDS = 9;
const SLOTS = 1000;

/** The inflection as a multiple of an even share of the cell's rate, so that every size has the same load. */
const LOADS = { light: { power: 4, inflection: 0.55 }, overload: { power: 0.6, inflection: 2.2 } };

/** Returns a function that times one more round of slots. */
function trial(
  { users, subcarriers, windowSlots }: Size,
  load: { power: number; inflection: number },
): () => { micros: number; bytes: number } {
  const slots = [...generateSlots({ model: 'rayleigh', rho: 0.7, users, subcarriers, spreadDb: 6, seed: 1 }, 200)];
  const powerBudget = (load.power * subcarriers) / BASE.subcarriers;
  const fair = new Scheduler({ powerBudget, policy: 'proportional-fair' });
  const shareKbps = mean(slots.map((gains) => sum(fair.slot({ gains }).ratesKbps))) / users;
  const scheduler = new Scheduler({
    powerBudget,
    windowSlots,
    utility: { type: 'sigmoid', inflectionKbps: load.inflection * shareKbps },
  });
  return () => {
    let bytes = 0;
    const times = listOf(SLOTS, (slot) => {
      const { micros } = scheduler.slot({ gains: slots[slot % slots.length] }).solver;
      bytes = Math.max(bytes, peakScratchBytes());
      return micros;
    });
    return { micros: mean(times), bytes };
  };
}

export function scaling(): string {
  const rows = Object.entries(LOADS).flatMap(([name, load]) => {
    // The sizes take turns, so that they meet the same noise.
    const trials = SIZES.map((size) => trial(size, load));
    const rounds = listOf(ROUNDS, () => trials.map((run) => run()));
    const median = (of: (round: (typeof rounds)[number]) => number): number => quantile(rounds.map(of), 0.5);
    return SIZES.map(({ users, subcarriers, windowSlots }, i) => [
      name,
      `${users} × ${subcarriers}`,
      windowSlots,
      median((round) => round[i].micros).toFixed(0),
      median((round) => round[i].micros / round[0].micros).toFixed(1),
      (rounds[0][i].bytes / 1024).toFixed(0),
      (rounds[0][i].bytes / rounds[0][0].bytes).toFixed(1),
    ]);
  });
  return formatTable(['load', 'cell', 'T', 'mean µs', 'time ratio', 'working KiB', 'memory ratio'], rows);
}
