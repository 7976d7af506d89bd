import { SlotwiseClient } from '#slotwise/library/client.js';
import { listOf } from '#slotwise/model/vectors.js';
import { generateSlots, seededUniform } from '#slotwise/simulation/channels.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { inTurns } from './rounds.js';
import { withService } from './service.js';

const [USERS, SUBCARRIERS, SLOTS] = [10, 17, 20];
/** On a hexagonal torus of 19 cells, the neighbours of cell c are c plus these. */
const OFFSETS = [1, 7, 8, -1, -7, -8];

function batchesOf(name: string, cells: number, isLinked: boolean): object[] {
  const uniform = seededUniform(1);
  const channel = { model: 'rayleigh', rho: 0.9, users: USERS, subcarriers: SUBCARRIERS, spreadDb: 15 } as const;
  const gains = listOf(cells, (seed) => [...generateSlots({ ...channel, seed }, SLOTS)]);
  const short = (gain: number): number => Number(gain.toPrecision(5));
  const heard = listOf(cells, (c) =>
    Object.fromEntries(
      OFFSETS.map((offset) => [`${name} ${(c + offset + cells) % cells}`, listOf(USERS, () => short(0.1 * uniform()))]),
    ),
  );
  const config = { powerBudget: 100, utility: { type: 'sigmoid', inflectionKbps: 600 } };
  return listOf(SLOTS, (t) => ({
    slots: listOf(cells, (c) => ({
      cell: `${name} ${c}`,
      config,
      gains: gains[c][t].map((row) => Array.from(row, short)),
      neighbours: isLinked ? heard[c] : undefined,
    })),
  }));
}

export function network(): Promise<string> {
  return withService(async (url) => {
    const client = new SlotwiseClient(url);
    const cases = {
      '19, alone': batchesOf('a', 19, false),
      '19, with six neighbours each': batchesOf('b', 19, true),
      '57, with six neighbours each': batchesOf('c', 57, true),
    };
    const results = await inTurns(
      Object.values(cases).map((batches) => async () => {
        const start = performance.now();
        for (const batch of batches) {
          const [first] = (await client.send<{ slots: object[] }>('POST', '/v1/slots', batch)).slots;
          if ('status' in first) throw new Error(JSON.stringify(first));
        }
        return (performance.now() - start) / SLOTS;
      }),
    );
    return formatTable(
      ['cells of 10 × 17 in a batch', 'mean ms', 'ratio'],
      Object.keys(cases).map((name, i) => [name, results[i].time.toFixed(1), results[i].ratio.toFixed(2)]),
    );
  });
}
