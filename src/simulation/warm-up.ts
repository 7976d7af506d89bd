import { DEFAULT_CONFIG, readSlot, readSlotBody } from '../api/bodies/requests.js';
import { UNLIMITED } from '../api/limits.js';
import { Cell } from '../cells/cell.js';
import { runSlot } from '../cells/runner.js';
import { generateSlots } from './channels.js';

const ROUNDS = 12;

/** Runs made-up slots, so that the solver is compiled before a real one comes. Cold, a slot can take 50 ms. */
export function warmUp(): void {
  const slots = [
    ...generateSlots({ model: 'rayleigh', rho: 0.7, users: 10, subcarriers: 64, spreadDb: 6, seed: 0 }, 20),
  ];
  const bodies = slots.map((gains) =>
    Buffer.from(JSON.stringify({ gains: gains.map((row) => row.map((gain) => Number(gain.toFixed(4)))) })),
  );
  const cells = [0.6, 4].map((powerBudget) => new Cell({ ...DEFAULT_CONFIG, powerBudget }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const cell of cells) {
      for (const body of bodies) {
        const prepared = cell.prepare(readSlot(readSlotBody(body, UNLIMITED), UNLIMITED));
        cell.commit(prepared, runSlot(prepared.task).memory);
      }
    }
  }
}
