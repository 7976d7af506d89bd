import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { DEFAULT_CONFIG } from '../../src/api/bodies/requests.js';
import { ecnNetwork } from '../../src/emulation/ecn-ports.js';
import { Emulator } from '../../src/emulation/emulator.js';
import { ECN, PLAIN_NETWORK } from '../../src/emulation/ports.js';
import { MAX_QUEUED_PACKETS, PacketQueue } from '../../src/simulation/calls/packet-queue.js';
import { times } from '../support/physics.js';
import { CLI, run } from '../support/service.js';

const HOST = '127.0.0.1';
const WAIT = { timeout: 30_000, interval: 5 };

async function openPeer(network) {
  const received = [];
  const port = await network.open({ host: HOST, port: 0 }, (data, from, ecn) =>
    received.push({ text: String(data).trim(), from, ecn }),
  );
  const polling = setInterval(() => network.poll(), 1);
  onTestFinished(() => [clearInterval(polling), port.close()][1]);
  return {
    received,
    address: { host: HOST, port: port.port },
    send: (text, to, ecn = 0) => port.send(Buffer.from(text.padEnd(972)), { host: HOST, port: to }, ecn),
  };
}

function* flat() {
  for (;;) yield { gains: [[3]] };
}

/** One flow through a cell of 400 kbit/s, so that a packet takes 20 ms. */
async function relay(network, policy = 'max-rate') {
  const emulator = new Emulator({
    config: { ...DEFAULT_CONFIG, policy, delayBudgetMs: 20_000 },
    network,
    users: 1,
    pathMs: 5,
  });
  const [sender, receiver] = [await openPeer(network), await openPeer(network)];
  const ports = await emulator.addFlow({ listen: { host: HOST, port: 0 }, to: receiver.address });
  const running = emulator.run(flat());
  onTestFinished(() => [emulator.stop(), running][1]);
  return { emulator, sender, receiver, ...ports };
}

test('packets cross the cell in order, replies come back, and a stranger is not relayed', async () => {
  const { emulator, sender, receiver, senderPort, receiverPort } = await relay(PLAIN_NETWORK);
  const stranger = await openPeer(PLAIN_NETWORK);
  for (let i = 0; i < 10; i++) sender.send(`packet ${i}`, senderPort);
  await vi.waitFor(() => expect(receiver.received.length).toBeGreaterThan(0), WAIT);
  stranger.send('not the receiver', receiverPort);
  receiver.send('reply', receiverPort);
  await vi.waitFor(() => expect([receiver.received.length, sender.received.length]).toEqual([10, 1]), WAIT);
  expect(receiver.received.map(({ text }) => text)).toEqual(times(10, (i) => `packet ${i}`));
  expect([sender.received[0].text, stranger.received, emulator.status().flows[0].dropped]).toEqual(['reply', [], 1]);
  await expect(emulator.addFlow({ listen: { host: HOST, port: 0 } })).rejects.toThrow(/--users/);
});

test.runIf(process.platform === 'linux')(
  'in a long queue, ECT(1) packets leave as CE, and others as they came',
  async () => {
    const { sender, receiver, senderPort } = await relay(ecnNetwork());
    for (let i = 0; i < 16; i++) sender.send(String(i), senderPort, i % 2 ? ECN.none : ECN.l4s);
    await vi.waitFor(() => expect(receiver.received).toHaveLength(16), WAIT);
    expect(receiver.received.slice(-4).map(({ ecn }) => ecn)).toEqual([
      ECN.congested,
      ECN.none,
      ECN.congested,
      ECN.none,
    ]);
  },
);

test('it says when it cannot keep up, and skips the slots', async () => {
  const onBehind = vi.fn();
  const emulator = new Emulator({ config: DEFAULT_CONFIG, network: PLAIN_NETWORK, users: 1, pathMs: 0, onBehind });
  async function* stalling() {
    yield { gains: [[1]] };
    await sleep(200);
    yield { gains: [[1]] };
  }
  await emulator.run(stalling());
  expect([onBehind.mock.calls.length > 0, emulator.skippedMs > 150]).toEqual([true, true]);
});

test('a queue is bounded, drops what is late, and spreads its marks', () => {
  const [marks, dropped] = [[], []];
  const queue = new PacketQueue(
    100,
    (_, isMarked) => marks.push(isMarked),
    (packet) => dropped.push(packet),
  );
  for (let i = 0; i <= MAX_QUEUED_PACKETS; i++) queue.add(i, 8, i < 5 ? 0 : 50);
  queue.send(36, 0.5, 1);
  expect(queue.report(100)).toEqual({ backlogBits: 8 * (MAX_QUEUED_PACKETS - 5), headOfLineMs: 50 });
  expect([marks, dropped]).toEqual([
    [false, true, false, true],
    [MAX_QUEUED_PACKETS, 4],
  ]);
});

test('the command relays a flow on loopback, refuses another site’s page, and sums up when it is stopped', async () => {
  const [sender, receiver] = [await openPeer(PLAIN_NETWORK), await openPeer(PLAIN_NETWORK)];
  const child = spawn(process.execPath, [
    CLI,
    'emulate',
    '--port',
    '0',
    '--flow',
    `0=${HOST}:${receiver.address.port}`,
  ]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => {
      output += chunk;
    });
  await vi.waitFor(() => expect(output).toMatch(/marked/), WAIT);
  sender.send('hello', Number(/send UDP to 127.0.0.1 port (\d+)/.exec(output)[1]));
  await vi.waitFor(() => expect(receiver.received).toMatchObject([{ text: 'hello' }]), WAIT);
  const reply = await fetch(`${/http:\S+/.exec(output)[0]}calls`, {
    method: 'POST',
    headers: { origin: 'http://other.invalid' },
  });
  expect(reply.status).toBe(403);
  child.kill('SIGINT');
  expect((await once(child, 'close'))[0]).toBe(0);
  expect(output).toMatch(/kbit carried/);
});

test.each([
  [['--flow', '5000'], /port=address:port/],
  [['--flow', '5000=somewhere:6000'], /IP address/],
  [['--flow', '5000=[::1]:6000'], /one IP version/],
  [['--gain-unit', 'db'], /only to a trace file/],
])('%j is refused with its cure', async (flags, message) => {
  expect(await run(process.execPath, [CLI, 'emulate', ...flags])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});
