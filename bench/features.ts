import { execFileSync } from 'node:child_process';
import type { Config } from '#slotwise/api/schemas/config.js';
import type { SlotRequest } from '#slotwise/api/schemas/requests.js';
import { Scheduler } from '#slotwise/library/scheduler.js';
import { listOf, mean } from '#slotwise/model/vectors.js';
import { CALL_CHANNEL, CALL_CONFIG, CallCell } from '#slotwise/simulation/calls/call-cell.js';
import { generateSlots, seededUniform } from '#slotwise/simulation/channels.js';
import { quantile } from '#slotwise/simulation/reports/statistics.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { inTurns } from './rounds.js';

const SLOTS = 2000;

function microsOf<T>(work: () => T): [number, T] {
  const start = performance.now();
  const result = work();
  return [1000 * (performance.now() - start), result];
}

/** The library's whole call, with its checks and its answer. */
function slotTimes(config: Config, requests: SlotRequest[]): () => number[] {
  const scheduler = new Scheduler(config);
  return () => listOf(SLOTS, (t) => microsOf(() => scheduler.slot(requests[t % requests.length]))[0]);
}

function cellTrial(config: Config, users?: SlotRequest['users']): () => number {
  const channel = { model: 'rayleigh', rho: 0.7, users: 10, subcarriers: 100, spreadDb: 6, seed: 1 } as const;
  const times = slotTimes(
    { powerBudget: config.direction ? 0.4 : 4, ...config },
    [...generateSlots(channel, 200)].map((gains) => ({ gains, users })),
  );
  return () => mean(times());
}

function callsTrial(users: number, subcarriers: number): () => number {
  const scheduler = new Scheduler({ ...CALL_CONFIG, powerBudget: subcarriers / CALL_CHANNEL.subcarriers });
  const cell = new CallCell(scheduler.state.config, { sender: 'advised', videoKbps: 800, fps: 30, feedbackMs: 50 }, 1);
  const slots = [...generateSlots({ ...CALL_CHANNEL, users, subcarriers, seed: 1 }, 200)];
  return () =>
    mean(
      listOf(SLOTS, (t) => {
        const request = cell.request({ gains: slots[t % slots.length] });
        const [micros, answer] = microsOf(() => scheduler.slot(request));
        cell.deliver(answer);
        return micros;
      }),
    );
}

async function tableOf(header: string[], trials: Record<string, () => number>): Promise<string> {
  const names = Object.keys(trials);
  const results = await inTurns(Object.values(trials));
  return formatTable(
    header,
    results.map(({ time, ratio }, i) => [names[i], time.toFixed(0), ratio.toFixed(2)]),
  );
}

export function features(): Promise<string> {
  const lte = { powerMode: 'equal', blockRate: 'worst', contiguous: true } as const;
  const slices = { a: { minShare: 0.5 }, b: { maxShare: 0.4 } };
  return tableOf(['lookahead in process', 'mean µs', 'ratio'], {
    '10 × 100, downlink': cellTrial({}),
    '10 × 100, uplink': cellTrial({ direction: 'uplink' }),
    '10 × 100, equal power, worst rate, contiguous': cellTrial(lte),
    'The same, uplink': cellTrial({ ...lte, direction: 'uplink' }),
    '10 × 100, DDDSU, two slices, NR grants': cellTrial(
      { powerMode: 'equal', powerBudget: 400, tddPattern: 'DDDSU', slices, nr: {} },
      listOf(10, (k) => ({ slice: 'ab'[k % 2] })),
    ),
    '30 calls × 12': callsTrial(30, 12),
    '300 calls × 12': callsTrial(300, 12),
    '30 calls × 120': callsTrial(30, 120),
  });
}

/** Both get ten full queues and fresh CQIs of 25 groups in every slot. */
export function besideNs3(): Promise<string> {
  execFileSync('make', ['-s', '-C', 'clients/ns3', 'build/time-pf'], { stdio: 'inherit' });
  const uniform = seededUniform(1);
  const requests = listOf(200, (): SlotRequest => {
    return { gainUnit: 'cqi', gains: listOf(10, () => listOf(25, () => 3 + Math.floor(12 * uniform()))) };
  });
  const config = { powerMode: 'equal', subcarrierBandwidthHz: 720_000, windowSlots: 200 } as const;
  const trial = (more: Config): (() => number) => {
    const times = slotTimes({ ...config, utility: { type: 'sigmoid', inflectionKbps: 4000 }, ...more }, requests);
    return () => quantile(times(), 0.5);
  };
  return tableOf(['10 users × 25 groups', 'median µs', 'ratio'], {
    "ns-3's PF, in C++": () => Number(execFileSync('clients/ns3/build/time-pf', [`--slots=${SLOTS}`])),
    'proportional-fair': trial({ policy: 'proportional-fair' }),
    lookahead: trial({}),
    'lookahead, at the worst rate': trial({ blockRate: 'worst' }),
  });
}
