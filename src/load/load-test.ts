import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import autocannon from 'autocannon';
import { BINARY_TYPE, joinBinary } from '../api/bodies/binary.js';
import { SlotwiseClient } from '../library/client.js';
import { cellPath } from '../library/remote-cell.js';
import type { Direction } from '../model/config.js';
import { clamp, listOf } from '../model/vectors.js';
import type { PolicyId } from '../policies/table.js';
import { generateSlots } from '../simulation/channels.js';
import { quantile } from '../simulation/reports/statistics.js';

export interface Load {
  policy: PolicyId;
  users: number;
  subcarriers: number;
  powerBudget: number;
  direction?: Direction;
  /** Each drives a cell of its own, one slot at a time. */
  connections: number;
  slots: number;
  binary: boolean;
}

export interface Latency {
  p50: number;
  p99: number;
  slotsPerSecond: number;
}

/**
 * The service and the floor take turns, so that both meet the same noise. One more round comes first, to warm them up.
 */
const ROUNDS = 10;
const TIMEOUT_SECONDS = 20;

/** Changing gains with five digits, as JSON and as binary bodies. They repeat after a whole number of windows. */
export function slotBodies({ users, subcarriers }: Pick<Load, 'users' | 'subcarriers'>): {
  json: Buffer[];
  binary: Buffer[];
} {
  const count = 10 * clamp(Math.floor(2e5 / (users * subcarriers)), 2, 30);
  const slots = [...generateSlots({ model: 'rayleigh', rho: 0.7, users, subcarriers, spreadDb: 6, seed: 1 }, count)];
  return {
    json: slots.map((gains) =>
      Buffer.from(JSON.stringify({ gains: gains.map((row) => row.map((gain) => Number(gain.toPrecision(5)))) })),
    ),
    binary: slots.map((gains) => joinBinary({ shape: [users, subcarriers] }, Float32Array.from(gains.flat()))),
  };
}

/** Response times, in microseconds, of one target. */
export class Timings {
  private micros: number[] = [];
  private seconds = 0;

  constructor(
    private readonly url: string,
    private readonly paths: readonly string[],
    private readonly bodies: readonly Buffer[],
    private readonly headers: Record<string, string>,
  ) {}

  /** Sends this many slots over each connection. */
  run(slots: number): Promise<void> {
    const { paths, bodies, headers } = this;
    const prefix = new URL(this.url).pathname.replace(/\/$/, '');
    let [connection, first, last] = [0, Infinity, 0];
    return new Promise((resolve, reject) => {
      const setupClient = (client: autocannon.Client): void => {
        const path = prefix + paths[connection++];
        client.setRequests(bodies.map((body) => ({ method: 'POST', path, headers, body })));
      };
      const options = {
        url: this.url,
        connections: paths.length,
        amount: slots * paths.length,
        timeout: TIMEOUT_SECONDS,
        bailout: 1,
        sampleInt: 20,
        setupClient,
      };
      const instance = autocannon(options, (error, result) => {
        this.seconds += (last - first) / 1000;
        if (error || result.errors > 0) reject(new Error(`${this.url} stopped answering during the load test`));
        else if (result.non2xx > 0)
          reject(
            new Error(
              `${this.url} refused ${result.non2xx} slots (statuses ${Object.keys(result.statusCodeStats ?? {}).join(', ')}); try fewer connections`,
            ),
          );
        else resolve();
      });
      // Its own histogram counts whole milliseconds.
      instance.on('response', (_client, _status, _bytes, milliseconds) => {
        last = performance.now();
        first = Math.min(first, last - milliseconds);
        this.micros.push(milliseconds * 1000);
      });
    });
  }

  /** The figures so far. It starts afresh. */
  take(): Latency {
    const latency = {
      p50: quantile(this.micros, 0.5),
      p99: quantile(this.micros, 0.99),
      slotsPerSecond: this.micros.length / this.seconds,
    };
    [this.micros, this.seconds] = [[], 0];
    return latency;
  }
}

/** Measures a service's slots beside the floor, which runs on this machine and always gets JSON. */
export async function loadTest(url: string, load: Load): Promise<{ service: Latency; floor: Latency }> {
  const apiKey = process.env.SLOTWISE_API_KEY;
  const client = new SlotwiseClient(url, { retryMs: 0 });
  const { json, binary } = slotBodies(load);
  const config = { policy: load.policy, powerBudget: load.powerBudget, direction: load.direction };
  const answer = await client.allocate({ ...JSON.parse(json[0].toString()), config });
  const ids = listOf(load.connections, () => `loadtest-${randomUUID()}`);
  const child = fork(new URL('../../dist/load/floor.js', import.meta.url), { execArgv: [] });
  try {
    const floorUrl = `http://127.0.0.1:${(await once(child, 'message'))[0]}`;
    await new SlotwiseClient(floorUrl, { apiKey: '' }).send('PUT', '/', answer);
    for (const id of ids) await client.openCell(id, config);
    const headers = {
      'content-type': load.binary ? BINARY_TYPE : 'application/json',
      ...(apiKey && { authorization: `Bearer ${apiKey}` }),
    };
    const service = new Timings(
      url,
      ids.map((id) => `${cellPath(id)}/slots`),
      load.binary ? binary : json,
      headers,
    );
    const floor = new Timings(
      floorUrl,
      ids.map(() => '/'),
      json,
      { 'content-type': 'application/json' },
    );
    const perRound = Math.ceil(load.slots / ROUNDS / load.connections);
    for (const target of [service, floor]) {
      await target.run(4 * perRound);
      target.take();
    }
    for (let round = 0; round < ROUNDS; round++) for (const target of [service, floor]) await target.run(perRound);
    return { service: service.take(), floor: floor.take() };
  } finally {
    child.kill();
    await Promise.allSettled(ids.map((id) => client.send('DELETE', cellPath(id))));
  }
}

export const LATENCY_HEADER = ['p50 µs', 'p99 µs', 'slots/s', 'floor p50', 'floor p99', 'p50 ratio', 'p99 ratio'];

export function latencyRow({ service, floor }: { service: Latency; floor: Latency }): string[] {
  const counts = [service.p50, service.p99, service.slotsPerSecond, floor.p50, floor.p99].map((value) =>
    value.toFixed(0),
  );
  return [...counts, (service.p50 / floor.p50).toFixed(2), (service.p99 / floor.p99).toFixed(2)];
}
