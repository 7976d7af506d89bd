import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { readConfig, readSlot } from '../api/bodies/requests.js';
import { UNLIMITED } from '../api/limits.js';
import { Cell } from '../cells/store/cell.js';
import type { Rehearsal, Services } from './services.js';
import { packed } from './workers/packed-users.js';

/** V8 compiles a function only after some hundreds of calls, and by then it has compiled nearly all that a slot uses. */
const ROUNDS = 10;
/** The worker's part runs only while no cell has changed for this long. */
const QUIET_MS = 100;
/** Callers that have waited for the service come at once, and their first slots should not share the cores with it. */
const WORKER_DELAY_MS = 5000;

/**
 * Sends the requests once, one at a time, and stops at the deadline. Returns whether all were answered. It only looks for
 * the end of each answer's JSON.
 */
function replay(port: number, requests: readonly Buffer[], deadline: number): Promise<boolean> {
  return new Promise((resolve) => {
    let answered = -1;
    const socket = connect({ port, host: '127.0.0.1', noDelay: true, timeout: 1000 });
    const next = (): void =>
      void (++answered < requests.length && performance.now() < deadline
        ? socket.write(requests[answered])
        : socket.destroy());
    socket.on('connect', next).on('data', (chunk: Buffer) => chunk.at(-1) === 125 && next());
    socket
      .on('timeout', () => socket.destroy())
      .on('error', () => {})
      .on('close', () => resolve(answered === requests.length));
  });
}

/**
 * Runs made-up slots through the whole round trip, on a loopback port of its own, so that Node has compiled all of it
 * before a real slot comes. It leaves no cell and no count behind.
 */
async function warmUpRoutes(
  app: FastifyInstance,
  { settings, cells, metrics }: Services,
  rehearsal: Rehearsal,
): Promise<void> {
  const deadline = settings.warmUpMs;
  const rehearsed = rehearsal.map((cell) => ({ id: randomUUID(), ...cell }));
  const key = settings.apiKey ? `authorization: Bearer ${settings.apiKey}\r\n` : '';
  const request = (method: string, path: string, content: object): Buffer => {
    const body = JSON.stringify(content);
    const headers = `content-type: application/json\r\n${key}Host: localhost\r\nConnection: keep-alive\r\nContent-Length: ${body.length}`;
    return Buffer.from(`${method} ${path} HTTP/1.1\r\n${headers}\r\n\r\n${body}`);
  };
  // The cells take turns, so that V8 has seen every kind before it compiles for one, and need not compile again.
  const requests = rehearsed.map(({ id, config }) => request('PUT', `/v1/cells/${id}`, config));
  for (let t = 0; t < rehearsed[0].slots.length; t++)
    for (const { id, slots } of rehearsed) requests.push(request('POST', `/v1/cells/${id}/slots`, slots[t]));
  const clear = async (): Promise<void> => {
    for (const { id } of rehearsed) await cells.remove(id);
    metrics.reset();
  };
  await app.ready();
  const server = app.server.listen(0, '127.0.0.1');
  try {
    await once(server, 'listening');
    // Each round starts afresh, since a new connection, cell or count takes other paths, which V8 must have seen.
    const { port } = server.address() as AddressInfo;
    for (let round = 0; round < ROUNDS && (await replay(port, requests, deadline)); round++) await clear();
  } catch {
    // With no loopback to be had, the first slots are slower.
  }
  await new Promise((resolve) => server.close(resolve).closeAllConnections());
  await clear();
}

async function untilQuiet({ pools, cells: { store } }: Services): Promise<void> {
  let version: number;
  do {
    version = store.version;
    await sleep(QUIET_MS, 0, { ref: false });
  } while (store.version !== version || pools.pending > 0);
}

/** Starts a worker for slow slots, which has its own code to compile: cold, it takes half a second over its first. */
async function warmUpWorker(services: Services, rehearsal: Rehearsal): Promise<void> {
  await sleep(WORKER_DELAY_MS, 0, { ref: false });
  for (const { config, slots } of rehearsal) {
    await untilQuiet(services);
    if (services.isDraining || services.pools.isClosed) return;
    const cell = new Cell(readConfig(config, UNLIMITED));
    const tasks = slots.map((slot) => cell.prepare(readSlot(slot, UNLIMITED)).task).map(packed);
    // If it fails, the pool has logged why.
    await services.pools.slots.run('rehearse', tasks, 0).catch(() => {});
  }
}

/** Returns once the service may listen. A worker's part goes on after that. */
export async function warmUp(app: FastifyInstance, services: Services): Promise<void> {
  // From the start of the process, so that a slow machine is ready no later.
  if (performance.now() > services.settings.warmUpMs) return;
  const rehearsal = services.extras.rehearsal();
  await warmUpRoutes(app, services, rehearsal);
  void warmUpWorker(services, rehearsal);
}
