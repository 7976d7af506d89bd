import { execFileSync } from 'node:child_process';
import type { Config } from '#slotwise/api/schemas/config.js';
import type { SlotRequest } from '#slotwise/api/schemas/requests.js';
import { Scheduler } from '#slotwise/library/scheduler.js';
import { listOf, mean } from '#slotwise/model/vectors.js';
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
function slotTimes(config: Config, requests: SlotRequest[], slots: number = SLOTS): () => number[] {
  const scheduler = new Scheduler(config);
  return () => listOf(slots, (t) => microsOf(() => scheduler.slot(requests[t % requests.length]))[0]);
}

type UserOf = (k: number, slot: number) => NonNullable<SlotRequest['users']>[number];

/** Each user has the same share of the power and of the rate at every size. */
function cellTrial(users: number, subcarriers: number, config: Config, userOf?: UserOf): () => number {
  const channel = { model: 'rayleigh', rho: 0.7, users, subcarriers, spreadDb: 6, seed: 1 } as const;
  const perSubcarrier = config.nr ? 4 : config.direction ? 0.04 / users : 0.04;
  const utility = { type: 'sigmoid', inflectionKbps: (20 * subcarriers) / users } as const;
  const slots = Math.max(40, 400_000 / (users * subcarriers));
  const requests = [...generateSlots(channel, 40)].map((gains, t) => ({
    gains,
    users: userOf && listOf(users, (k) => userOf(k, t)),
  }));
  const times = slotTimes({ powerBudget: perSubcarrier * subcarriers, utility, ...config }, requests, slots);
  return () => mean(times());
}

const callOf = (k: number, slot: number): { backlogBits: number; headOfLineMs: number; delayBudgetMs: number } => {
  const ageMs = (k + slot) % 40;
  return { backlogBits: Math.max(0, 24_000 - 1000 * ageMs), headOfLineMs: ageMs, delayBudgetMs: 130 };
};

const phoneOf: UserOf = (k, slot) => ({
  flows: [
    { id: 'voice', backlogBits: (k + slot) % 20 === 0 ? 320 : 0, headOfLineMs: 0, delayBudgetMs: 80 },
    { id: 'video', ...callOf(k, slot) },
    { id: 'web' },
  ],
});

async function tableOf(header: string[], trials: Record<string, () => number>): Promise<string> {
  const names = Object.keys(trials);
  const results = await inTurns(Object.values(trials));
  return formatTable(
    header,
    results.map(({ time, ratio }, i) => [names[i], time.toFixed(0), ratio.toFixed(2)]),
  );
}

export async function features(): Promise<string> {
  const lte = { powerMode: 'equal', blockRate: 'worst', contiguous: true } as const;
  const slices = { a: { minShare: 0.5 }, b: { maxShare: 0.4 } };
  const cases: Record<string, [Config, UserOf?]> = {
    plain: [{}],
    uplink: [{ direction: 'uplink' }],
    'contiguous, at the worst rate': [lte],
    'a contiguous uplink': [{ direction: 'uplink', contiguous: true }],
    'DDDSU and NR grants': [{ powerMode: 'equal', tddPattern: 'DDDSU', nr: {} }],
    'two slices': [{ slices }, (k) => ({ slice: 'ab'[k % 2] })],
    guarantees: [{}, (k) => (k % 5 ? {} : { guaranteedKbps: 16 })],
    calls: [{ powerMode: 'equal' }, callOf],
    'phones of three flows': [{ powerMode: 'equal' }, phoneOf],
  };
  const sizes = [
    [10, 100],
    [100, 100],
    [10, 1000],
  ];
  const rows = Object.keys(cases).map((name) => [name]);
  for (const [users, subcarriers] of sizes) {
    const trials = Object.values(cases).map(([config, userOf]) => cellTrial(users, subcarriers, config, userOf));
    for (const [i, { time, ratio }] of (await inTurns(trials, 5)).entries())
      rows[i].push(`${time.toFixed(0)} (${ratio.toFixed(1)})`);
  }
  return formatTable(['mean µs (and ratio to plain)', ...sizes.map((size) => size.join(' × '))], rows);
}

export function phones(): Promise<string> {
  const carrier = { powerMode: 'equal', windowSlots: 200, maxUsersPerSlot: 8, nr: { prbsPerSubcarrier: 16 } } as const;
  return tableOf(['17 subbands, NR grants', 'mean µs', 'ratio'], {
    '32 calls': cellTrial(32, 17, carrier, callOf),
    '32 phones of three flows': cellTrial(32, 17, carrier, phoneOf),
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
