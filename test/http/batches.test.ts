import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { allocate } from '../../src/index.js';
import { times } from '../support/physics.js';
import { GAINS, openApp } from '../support/service.js';
import { loadTest } from '../support/sweeps.js';

const config = { powerBudget: 4 };
const timeless = ({ solver: _solver, ...answer }) => answer;

test("a batch answers as its slots would alone, keeps each cell's order, and may be sent again", async () => {
  const { post, send } = await openApp();
  const slots = times(6, (i) => ({
    cell: 'ab'[i % 2],
    slot: i >> 1,
    config,
    gains: GAINS.map((row) => row.map((g) => g + i)),
  }));
  const first = await post('/v1/slots', { slots });
  for (const [i, { cell, ...slot }] of slots.entries())
    expect(timeless(first.json.slots[i])).toEqual(timeless((await post(`/v1/cells/alone-${cell}/slots`, slot)).json));
  expect((await post('/v1/slots', { slots })).text).toBe(first.text);
  expect((await send('GET', '/v1/cells/a')).json.nextSlot).toBe(3);
});

test('entries stand or fall alone', async () => {
  const { post, send } = await openApp();
  const slots = [
    { cell: 'a', config, gains: [[-1]] },
    { cell: 'b', gains: GAINS },
    7,
    { cell: 'c', config, gains: GAINS },
  ];
  expect((await post('/v1/slots', { slots })).json.slots).toMatchObject([
    { status: 400, detail: expect.stringContaining('gains[0][0]') },
    { status: 404 },
    { status: 400 },
    { slot: 0 },
  ]);
  expect((await send('GET', '/v1/cells')).json.cells).toMatchObject([{ id: 'c' }]);
});

test.each([
  [{ SLOTWISE_MAX_BATCH_SLOTS: '2' }, 3, /limit is 2/],
  [{ SLOTWISE_MAX_GAINS: '15' }, 3, /15/],
  [{}, 65, /64/],
])('with %j a batch of %d is refused whole', async (env, count, message) => {
  const { post, send } = await openApp(env);
  const reply = await post('/v1/slots', { slots: times(count, () => ({ cell: 'a', config, gains: GAINS })) });
  expect(reply.json).toMatchObject({ status: 413, detail: expect.stringMatching(message) });
  expect((await send('GET', '/v1/cells')).json.total).toBe(0);
});

test('a large body, read on a worker, keeps its place and its errors', async () => {
  const { post, services } = await openApp();
  const padded = (body) => JSON.stringify(body) + ' '.repeat(400_000);
  const slot = (number) => ({ config, slot: number, gains: GAINS });
  const read = services.pools.read.bind(services.pools);
  let next = Promise.resolve(undefined);
  vi.spyOn(services.pools, 'read').mockImplementationOnce((...args) => {
    next = post('/v1/cells/a/slots', slot(1));
    return sleep(50).then(() => read(...args));
  });
  const replies = [await post('/v1/cells/a/slots', padded(slot(0))), await next];
  expect(replies.map(({ json }) => json.slot)).toEqual([0, 1]);
  expect(timeless(replies[0].json)).toEqual(timeless((await post('/v1/allocate', slot(0))).json));
  expect((await post('/v1/allocate', padded({ gains: [[1], [1, 2]] }))).json.detail).toMatch(/gains\[1\] has 2/);
  expect((await post('/v1/slots', padded({ slots: [{ cell: 'a', ...slot(2) }] }))).json.slots[0].slot).toBe(2);
});

loadTest('a batch of nearly 30 MiB of frames, within every limit, is answered', async () => {
  const { post } = await openApp();
  const users = times(12, (id) => ({ id, frames: times(250, (i) => [99, 300 - i]) }));
  const slots = times(1024, (cell) => ({ cell, config, users, gains: times(12, () => [1, 2]) }));
  expect(JSON.stringify({ slots }).length).toBeGreaterThan(25 * 2 ** 20);
  const { status, json } = await post('/v1/slots', { slots });
  expect([status, json.slots?.filter(({ owners }) => owners).length]).toEqual([200, 1024]);
});

test('work past the limit is refused by name, and changes nothing', async () => {
  const { post, send } = await openApp({ SLOTWISE_MAX_WORK_MS: '10' });
  const gains = times(100, () => times(800, () => 1));
  expect((await post('/v1/allocate', { gains })).status).toBe(200);
  const { json } = await post('/v1/cells/a/slots', { gains, config: { direction: 'uplink', contiguous: true } });
  expect(json).toMatchObject({ status: 413, detail: expect.stringContaining('SLOTWISE_MAX_WORK_MS') });
  expect((await send('GET', '/v1/cells/a')).status).toBe(404);
});

const wide = (cell, width) => ({ cell, config, gains: [Array(width).fill(1)] });

test.each([
  ['stored', [], times(3, () => ({ cell: 'a', gains: [] }))],
  ['made by the batch', [wide('b', 40)], times(2, () => ({ cell: 'b', gains: [] }))],
  ['a neighbour', [wide('b', 40)], ['c', 'd'].map((cell) => ({ cell, config, gains: [], neighbours: { b: [] } }))],
])('an entry with no users counts as a row of the cell that is %s', async (_name, first, empty) => {
  const { post, send } = await openApp({ SLOTWISE_MAX_GAINS: '100' });
  await post('/v1/slots', { slots: [wide('a', 40)] });
  const { json } = await post('/v1/slots', { slots: [...first, ...empty] });
  expect(json).toMatchObject({ status: 413, detail: expect.stringMatching(/limit of 100.*no users/) });
  expect((await send('GET', '/v1/cells')).json.cells).toMatchObject([{ id: 'a', nextSlot: 1 }]);
  const fewer = await post('/v1/slots', { slots: [...first, ...empty.slice(1)] });
  expect(fewer.json.slots.map(({ owners }) => owners.length)).toEqual([40, 40]);
});

test('large answers in progress are bounded, and give their room back', async () => {
  const { post, send } = await openApp({ SLOTWISE_MAX_BODY_MIB: '1' });
  await post('/v1/slots', { slots: [wide('a', 4096)] });
  const ask = () => post('/v1/slots', { slots: times(20, () => ({ cell: 'a', gains: [] })) });
  const replies = await Promise.all(times(4, ask));
  expect(replies.map(({ status }) => status)).toEqual([200, 503, 503, 503]);
  expect(replies[1].json.detail).toMatch(/4 MiB.*SLOTWISE_MAX_BODY_MIB/);
  expect((await ask()).status).toBe(200);
  expect((await send('GET', '/v1/cells/a')).json.nextSlot).toBe(41);
});

test('users and their flows cross to workers and back whole', async () => {
  const { post } = await openApp();
  const users = times(300, (id) => ({
    id: `phone ${id}`,
    layers: 1 + (id % 2),
    flows: [{ id: 'video', frames: [[900 + id, id % 90]], delayBudgetMs: 100, weight: 2 }, { id: 'web' }],
  }));
  const slot = {
    config: { powerBudget: 50 },
    gains: times(300, (k) => times(150, (n) => 1 + ((k * n) % 97) / 64)),
    users,
  };
  const body = JSON.stringify({ slots: [{ cell: 'a', ...slot }] });
  expect(body.length).toBeGreaterThan(2 ** 18);

  expect(timeless((await post('/v1/slots', body)).json.slots[0])).toEqual(timeless(allocate(slot)));
});
