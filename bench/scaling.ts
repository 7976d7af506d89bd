import { Scheduler } from '#slotwise/scheduler.js';
import { generateSlots } from '#slotwise/simulation/channels.js';
import { formatTable } from '#slotwise/simulation/table.js';
import { peakScratchBytes } from '#slotwise/solver/scratch.js';

interface Size {
  users: number;
  subcarriers: number;
  windowSlots: number;
}

const BASE: Size = { users: 10, subcarriers: 100, windowSlots: 10 };
const SIZES: Size[] = [
  BASE,
  { ...BASE, users: 100 },
  { ...BASE, users: 1000 },
  { ...BASE, subcarriers: 1000 },
  { ...BASE, windowSlots: 1000 },
];
const SLOTS = 2000;

/** Power grows with the users and the rate wanted with the band, so that the load stays about the same. */
function measure({ users, subcarriers, windowSlots }: Size, power: number): { micros: number; bytes: number } {
  const band = subcarriers / BASE.subcarriers;
  const crowd = users / BASE.users;
  const scheduler = new Scheduler({
    powerBudget: power * band,
    windowSlots,
    utility: { type: 'sigmoid', inflectionKbps: (200 * band * crowd ** 0.2) / crowd },
  });
  const count = users > 100 ? SLOTS / 10 : SLOTS;
  let [micros, bytes] = [0, 0];
  for (const gains of generateSlots({ model: 'rayleigh', rho: 0.7, users, subcarriers, spreadDb: 6, seed: 1 }, count)) {
    micros += scheduler.slot({ gains }).solver.micros / count;
    bytes = Math.max(bytes, peakScratchBytes());
  }
  return { micros, bytes };
}

export function scaling(): string {
  const rows = Object.entries({ light: 4, overload: 0.6 }).flatMap(([load, power]) => {
    for (let i = 0; i < 5; i++) measure(BASE, power);
    const results = SIZES.map((size) => measure(size, power));
    return SIZES.map(({ users, subcarriers, windowSlots }, i) => {
      const { micros, bytes } = results[i];
      const gains = (users * subcarriers) / (BASE.users * BASE.subcarriers);
      return [
        load,
        `${users} × ${subcarriers}`,
        windowSlots,
        gains,
        micros.toFixed(0),
        (micros / results[0].micros).toFixed(1),
        (bytes / 1024).toFixed(0),
        (bytes / results[0].bytes).toFixed(1),
      ];
    });
  });
  return formatTable(['load', 'cell', 'T', 'K·N ratio', 'mean µs', 'time ratio', 'working KiB', 'memory ratio'], rows);
}
