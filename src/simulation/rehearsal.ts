import type { Config } from '../api/schemas/config.js';
import type { SlotRequest } from '../api/schemas/requests.js';
import { listOf } from '../model/vectors.js';
import { generateSlots } from './channels.js';

const SLOTS = 45;
const GRANTS: Config = { powerMode: 'equal', tddPattern: 'DDDSU', maxUsersPerSlot: 8, nr: {} };
const CARRIERS: Config[] = [
  { powerMode: 'equal', blockRate: 'worst', contiguous: true },
  { powerBudget: 0.2, direction: 'uplink', contiguous: true },
  { ...GRANTS, powerBudget: 100 },
];

function gainsOf(users: number, subcarriers: number, write: (gain: number) => number): number[][][] {
  const slots = generateSlots({ model: 'rayleigh', rho: 0.7, users, subcarriers, spreadDb: 6, seed: 0 }, SLOTS);
  return [...slots].map((gains) => gains.map((row) => row.map(write)));
}

/** Made-up cells' slots of the usual kinds, by which a process compiles its code before a real one comes. Cold, a slot can take 50 ms. */
export function rehearsal(): { config: Config; slots: SlotRequest[] }[] {
  const [narrow, linear, wide] = [15, 40, 99].map((columns) =>
    gainsOf(10, columns, (gain) => Number(gain.toPrecision(5))),
  );
  const [cqi, subbands] = [12, 17].map((columns) =>
    gainsOf(20, columns, (gain) => Math.min(15, Math.round(3 * Math.log2(1 + 5 * gain)))),
  );
  const config = { powerMode: 'equal', windowSlots: 200, delayBudgetMs: 130 } as const;
  const callsAt = (t: number): SlotRequest['users'] =>
    listOf(20, (id) => ({
      id,
      followsTarget: true,
      maxKbps: 2000,
      frames: (t + id) % 3 ? [[19000 - 401 * t, t]] : [],
    }));
  return [
    ...[0.4, 1, 5].map((powerBudget) => ({ config: { powerBudget }, slots: wide.map((gains) => ({ gains })) })),
    // Short windows on a narrow band take the solver's rarer paths.
    { config: { powerBudget: 2, windowSlots: 3 }, slots: narrow.map((gains) => ({ gains })) },
    ...CARRIERS.map((carrier) => ({ config: carrier, slots: linear.map((gains) => ({ gains })) })),
    {
      config: { ...config, ...GRANTS },
      slots: subbands.map((gains, t) => ({ slot: 25 * t, gains, gainUnit: 'cqi', users: callsAt(t) })),
    },
    // With slots skipped, so that the calls' plan, which is made every 50 ms, is compiled too.
    { config, slots: cqi.map((gains, t) => ({ config, slot: 25 * t, gains, gainUnit: 'cqi', users: callsAt(t) })) },
  ];
}
