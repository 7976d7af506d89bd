import { readSentSlot } from '#slotwise/api/bodies/batch.js';
import { buildApp } from '#slotwise/http/app.js';
import { readSettings } from '#slotwise/http/settings.js';
import { listOf } from '#slotwise/model/vectors.js';
import { generateSlots } from '#slotwise/simulation/channels.js';
import { EXTRAS } from '#slotwise/simulation/extras.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';

const CELLS = 10_000;
const MIB = 2 ** 20;

export async function memory(): Promise<string> {
  const settings = readSettings({ LOG_LEVEL: 'silent' });
  const { app, services } = await buildApp(settings, EXTRAS);
  const { cells } = services;
  const gains = [...generateSlots({ model: 'rayleigh', rho: 0.7, users: 10, subcarriers: 100, seed: 1 }, 200)].map(
    (slot) => JSON.stringify(slot, (_, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value)),
  );
  // Complete requests, so that each cell also keeps its last answer for a retry.
  function send(id: string, slot: number, users: (number | string)[]): void {
    const body = Buffer.from(
      `{"gains":${gains[slot % gains.length]},"slot":${slot},"users":${JSON.stringify(users)},"config":{"powerBudget":2}}`,
    );
    void cells.slot(id, () => readSentSlot(body, settings));
  }
  const rows: string[][] = [];
  let firstBytes = 0;
  function record(stage: string): void {
    gc?.();
    const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
    firstBytes ||= heapUsed + arrayBuffers;
    rows.push([
      stage,
      ...[heapUsed + arrayBuffers - firstBytes, cells.store.usedBytes, rss].map((bytes) => (bytes / MIB).toFixed(1)),
    ]);
    console.error(`${stage}…`);
  }

  const rowIds = listOf(10, (k) => k);
  for (let slot = 0; slot < 20_000; slot++) send('warm-up', slot, rowIds);
  cells.store.delete('warm-up');
  record('no cells');
  for (let slot = 0; slot < 112; slot++) {
    for (let cell = 0; cell < CELLS; cell++) send(`cell-${cell}`, slot, rowIds);
    if (slot === 11) record('10,000 cells, 12 slots each');
    if (slot === 61 || slot === 111) record(`${((slot - 11) * CELLS).toLocaleString('en-US')} more slots`);
  }
  for (let slot = 0; slot < 200_000; slot++) {
    send(
      'churn',
      slot,
      listOf(10, (k) => `user-${10 * slot + k}`),
    );
    if (slot === 999 || slot === 199_999)
      record(`one more cell sees ${(10 * (slot + 1)).toLocaleString('en-US')} user ids`);
  }
  await app.close();
  return formatTable(['after', 'live memory added, MiB', 'counted against the budget, MiB', 'resident, MiB'], rows);
}
