import { spawn } from 'node:child_process';
import { expect, onTestFinished, test, vi } from 'vitest';
import { generateSlots, SlotwiseClient } from '../../src/index.js';
import { times } from '../support/physics.js';
import { listen, startService } from '../support/service.js';

const [CELLS, SLOTS, WINDOW_SLOTS, KILL_AT] = [45, 40, 20, 10];

test('behind HAProxy, killing a replica in mid-window loses no slot, counts none twice, and moves only its cells', async () => {
  const replicas = [await startService(), await startService(), await startService()];
  const { url, port } = await listen();
  const addresses = Object.fromEntries(
    replicas.map((replica, i) => [`SLOTWISE_REPLICA_${i + 1}`, new URL(replica.url).host]),
  );
  const haproxy = spawn('haproxy', ['-db', '-n', '500', '-f', 'deploy/haproxy.cfg'], {
    env: { ...process.env, ...addresses, SLOTWISE_BIND: `127.0.0.1:${port}` },
    stdio: 'ignore',
  });
  onTestFinished(() => void haproxy.kill());
  await vi.waitFor(async () => expect((await fetch(`${url}/readyz`)).status).toBe(200), 10_000);
  const cellsOn = async (replica) => (await new SlotwiseClient(replica.url).send('GET', '/v1/cells')).cells;

  const client = new SlotwiseClient(url, { retryMs: 20_000 });
  const config = (i) => ({ powerBudget: 4, windowSlots: WINDOW_SLOTS, policy: i % 3 ? 'lookahead' : 'dis-prediction' });
  const cells = await Promise.all(times(CELLS, (i) => client.openCell(`cell/${i}`, config(i))));
  const homes = (await Promise.all(replicas.map(cellsOn))).map((page) => page.map(({ id }) => id));
  for (const home of homes) expect(home.length).toBeGreaterThan(5);

  // The cells run freely, so the kill meets requests at every stage.
  await Promise.all(
    cells.map(async (cell, i) => {
      let expected = [];
      for (const [slot, gains] of [
        ...generateSlots({ model: 'rayleigh', rho: 0.7, users: 4, subcarriers: 16, seed: i }, SLOTS),
      ].entries()) {
        if (slot === KILL_AT && cell.id === homes[0][0]) replicas[0].child.kill('SIGKILL');
        const answer = await cell.slot({ gains });
        expected = answer.ratesKbps.map((kbps, k) => (slot % WINDOW_SLOTS ? expected[k] : 0) + kbps / WINDOW_SLOTS);
        expect(answer).toMatchObject({ slot, accumulatedRatesKbps: expected });
      }
    }),
  );
  // One more slot each, for any cell that had finished before the kill.
  await Promise.all(cells.map((cell) => cell.slot({ gains: times(4, () => times(16, () => 1)) })));

  const survivors = await Promise.all(replicas.slice(1).map(cellsOn));
  for (const [i, page] of survivors.entries()) {
    const stayed = page.filter(({ id }) => !homes[0].includes(id));
    expect(stayed.map(({ id, nextSlot }) => [id, nextSlot])).toEqual(homes[i + 1].map((id) => [id, SLOTS + 1]));
  }
  expect(survivors.flat().filter(({ id, nextSlot }) => homes[0].includes(id) && nextSlot === SLOTS + 1)).toHaveLength(
    homes[0].length,
  );
});
