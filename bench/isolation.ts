import { fork } from 'node:child_process';
import { once } from 'node:events';
import { joinBinary } from '#slotwise/api/bodies/binary.js';
import { SlotwiseClient } from '#slotwise/library/client.js';
import { type Latency, slotBodies, Timings } from '#slotwise/load/load-test.js';
import { generateSlots } from '#slotwise/simulation/channels.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { withService } from './service.js';

const SLOTS = 10_000;

function bodyOf(shape: number[], fields: object): Buffer {
  const [subcarriers, users, slots = 1] = shape.toReversed();
  const gains = [...generateSlots({ model: 'rayleigh', rho: 0.7, users, subcarriers, seed: 1 }, slots)];
  return joinBinary({ shape, ...fields }, Float32Array.from(gains.flat(2)));
}

export function isolation(): Promise<string> {
  const neighbours: [string, string, Buffer][] = [
    [
      'plans of 60 × 64 × 273',
      '/v1/plan',
      bodyOf([60, 64, 273], { config: { powerBudget: 3 }, bound: { budget: 2000 } }),
    ],
    ['slots of 256 × 4096', '/v1/allocate', bodyOf([256, 4096], { config: { powerBudget: 100 } })],
    ['the same as 8 MB of JSON', '/v1/allocate', slotBodies({ users: 256, subcarriers: 4096 }).json[0]],
    [
      'contiguous uplinks of 100 × 1000',
      '/v1/allocate',
      bodyOf([100, 1000], { config: { direction: 'uplink', contiguous: true } }),
    ],
    [
      'subgradient slots of 10 × 100',
      '/v1/allocate',
      bodyOf([10, 100], { config: { policy: 'dis-prediction', solver: 'subgradient', powerBudget: 3 } }),
    ],
  ];
  return withService(async (url) => {
    await new SlotwiseClient(url).openCell('small', { powerBudget: 4 });
    const timings = new Timings(url, ['/v1/cells/small/slots'], slotBodies({ users: 10, subcarriers: 100 }).json, {});
    async function measure(): Promise<Latency> {
      await timings.run(SLOTS);
      return timings.take();
    }
    await measure();
    await measure();
    const rows: string[][] = [];
    for (const [name, path, body] of neighbours) {
      const idle = await measure();
      const neighbour = fork(new URL('neighbour.js', import.meta.url), [url + path], { stdio: ['pipe', 1, 2, 'ipc'] });
      const exited = once(neighbour, 'exit');
      neighbour.stdin?.end(body);
      await Promise.race([once(neighbour, 'message'), exited]);
      const busy = await measure();
      if (!neighbour.kill()) throw new Error(`the stream of ${name} stopped before the measurement did`);
      await exited;
      rows.push([
        name,
        ...[idle.p50, busy.p50].map((micros) => micros.toFixed(0)),
        (busy.p50 / idle.p50).toFixed(2),
        ...[idle.p99, busy.p99].map((micros) => micros.toFixed(0)),
        (busy.p99 / idle.p99).toFixed(2),
      ]);
    }
    return formatTable(
      ['beside a stream of', 'idle p50 µs', 'busy p50 µs', 'ratio', 'idle p99 µs', 'busy p99 µs', 'ratio'],
      rows,
    );
  });
}
