import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, connect } from 'node:net';
import type { FastifyInstance } from 'fastify';
import type { Services } from './services.js';

/** V8 compiles a function only after some hundreds of calls, and by then it has compiled nearly all that a slot uses. */
const ROUNDS = 12;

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
export async function warmUp(app: FastifyInstance, { settings, extras, cells, metrics }: Services): Promise<void> {
  // From the start of the process, so that a slow machine is ready no later.
  const deadline = settings.warmUpMs;
  if (performance.now() > deadline) return;
  const rehearsed = extras.rehearsal().map((cell) => ({ id: randomUUID(), ...cell }));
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
  await app.ready();
  const server = app.server.listen(0, '127.0.0.1');
  try {
    await once(server, 'listening');
    // Each round has a connection of its own, since a new one takes other paths through Node.
    const { port } = server.address() as AddressInfo;
    for (let round = 0; round < ROUNDS && (await replay(port, requests, deadline)); round++);
  } catch {
    // With no loopback to be had, the first slots are slower.
  }
  await new Promise((resolve) => server.close(resolve).closeAllConnections());
  for (const { id } of rehearsed) await cells.remove(id);
  metrics.reset();
}
