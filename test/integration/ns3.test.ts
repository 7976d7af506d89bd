import { beforeAll, expect, test, vi } from 'vitest';
import { sum, utilityOf } from '../support/physics.js';
import { buildNs3, listen, run, startService, succeed } from '../support/service.js';

const PROGRAM = 'clients/ns3/build/video-calls';
const attribute = (name, value) => `--ns3::SlotwiseFfMacScheduler::${name}=${value}`;
const simulate = async (flags, env = {}) => JSON.parse(await succeed(PROGRAM, flags, { env }));
const utility = ({ receivedBytes }) =>
  sum(receivedBytes.flat().map((bytes) => utilityOf({ type: 'sigmoid', inflectionKbps: 400 }, (8 * bytes) / 200)));
const cells = async (url) => (await (await fetch(`${url}/v1/cells`)).json()).cells;

beforeAll(buildNs3);

test("in overload the applications get more utility than under ns-3's PF, and the policy is what does it", async () => {
  const { url } = await startService();
  const flags = ['--users=24', '--windows=6', '--seed=77', attribute('Url', url)];
  const ours = utility(await simulate(flags));
  expect(ours).toBeGreaterThan(1.1 * utility(await simulate([...flags, '--scheduler=ns3::PfFfMacScheduler'])));
  expect(ours).toBeGreaterThan(1.1 * utility(await simulate([...flags, attribute('Policy', 'round-robin')])));
  expect(await cells(url)).toEqual([]);
});

test('in light load all the video arrives, through a key and past a dead replica', async () => {
  const env = { SLOTWISE_API_KEY: 'k' };
  const urls = [(await listen()).url, (await startService(env)).url];
  const { receivedBytes } = await simulate(['--users=4', '--windows=5', attribute('Url', urls)], env);
  for (const windows of receivedBytes) expect(sum(windows)).toBeGreaterThan(0.95 * 100_000);
});

test('two overloaded cells signal over the air, take a late user, and hand one over', async () => {
  const { url } = await startService();
  const running = simulate([
    '--users=30',
    '--cells=2',
    '--churn=1',
    '--seed=2',
    '--windows=12',
    attribute('Url', url),
    attribute('Fairness', 1),
  ]);
  await vi.waitFor(async () => expect(await cells(url)).toHaveLength(2), 60_000);
  const { handovers, receivedBytes } = await running;
  expect(handovers).toBe(1);
  expect(sum(receivedBytes[1].slice(0, 4))).toBe(0);
  for (const windows of [receivedBytes[0], receivedBytes[1]]) expect(sum(windows.slice(6))).toBeGreaterThan(30_000);
});

test('a service that is down, silent or refusing ends the run with one clear line', async () => {
  const cases = [
    [[attribute('Url', (await listen()).url)], /no answer from .* within 300 ms \(Connection refused\)/],
    [
      [attribute('Url', (await listen((socket) => socket.on('error', () => {}).resume())).url)],
      /within 300 ms \(timed out\)/,
    ],
    [
      [attribute('Url', (await startService()).url), attribute('Policy', 'best'), attribute('Timeout', '10s')],
      /config.policy is "best"; it must be one of lookahead/,
    ],
    [[attribute('Url', 'localhost')], /must be http:\/\/host:port/],
  ];
  for (const [flags, message] of cases) {
    const { code, stderr } = await run(PROGRAM, ['--users=1', attribute('Timeout', '300ms'), ...flags]);
    expect([code, stderr.trim().split('\n')]).toEqual([1, [expect.stringMatching(message)]]);
  }
});
