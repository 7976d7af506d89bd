import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { getPriority } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { generateSlots } from '../../src/index.js';
import { CLI, GAINS, startService } from '../support/service.js';

const allocate = (url, gains) => fetch(`${url}/v1/allocate`, { method: 'POST', body: JSON.stringify({ gains }) });
const gainsOf = (users) => [...generateSlots({ model: 'rayleigh', rho: 0.7, users, subcarriers: 1000, seed: 1 }, 1)][0];

test('a whole warm-up leaves no cell and no count, and it can be stopped while its worker still warms up', async () => {
  const service = await startService({ SLOTWISE_WARM_UP_MS: '60000' });
  const { url, child } = service;
  await allocate(url, GAINS);
  const metrics = await (await fetch(`${url}/metrics`)).text();
  expect(metrics).toMatch(/^slotwise_cells 0$/m);
  expect(metrics.match(/^slotwise_(slot_seconds|solver_steps)_count.*/gm)).toEqual([
    'slotwise_slot_seconds_count{policy="lookahead"} 1',
    'slotwise_solver_steps_count{policy="lookahead"} 1',
  ]);
  while (!/^slotwise_worker_tasks 1$/m.test(await (await fetch(`${url}/metrics`)).text())) await sleep(20);
  child.kill('SIGTERM');
  expect(await once(child, 'close')).toEqual([0, null]);
  expect(service.log).not.toMatch(/"level":[45]0/);
});

test.each([
  [50, false],
  [400, true],
])('after a slot of %d × 1000 on a worker, a buffer has been detached: %s', async (users, isDetached) => {
  const service = await startService({}, [process.execPath, '--trace-protector-invalidation', CLI]);
  expect((await allocate(service.url, GAINS)).status).toBe(200);
  expect((await allocate(service.url, gainsOf(users))).status).toBe(200);
  service.child.kill('SIGTERM');
  await once(service.child, 'close');
  expect(service.log.includes('ArrayBufferDetaching')).toBe(isDetached);
});

test.runIf(process.platform === 'linux' && getPriority() < 19)(
  "Node's other threads yield to the main one",
  async () => {
    const { pid } = (await startService()).child;
    const others = readdirSync(`/proc/${pid}/task`)
      .map(Number)
      .filter((thread) => thread !== pid);
    expect(getPriority(pid)).toBe(getPriority());
    expect(Math.min(...others.map((thread) => getPriority(thread)))).toBe(Math.min(19, getPriority() + 10));
  },
);
