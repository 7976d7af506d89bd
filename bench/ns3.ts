import { execFile, execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { listOf, mean } from '#slotwise/model/vectors.js';
import { type Ns3Run, scoreNs3Run } from '#slotwise/simulation/calls/ns3-run.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { withService } from './service.js';

const SEED_COUNT = Number(process.env.SEEDS ?? 5);
const JOBS = Number(process.env.JOBS ?? 2);
const ONLY = new RegExp(process.env.ONLY ?? '');
/** ns-3's own schedulers do not change with Slotwise, so their runs are kept for as long as the scenario stays. */
const KEPT_RUNS = 'build/ns3-runs';
const SCENARIO = 'clients/ns3/scenario';

const SLOTWISE = '--ns3::SlotwiseFfMacScheduler::';
const OURS = { Slotwise: [], "Slotwise's PF": [`${SLOTWISE}Policy=proportional-fair`, `${SLOTWISE}Calls=false`] };
/** Each at the best of the settings tried. With their defaults, PSS and CQA share so evenly that hardly a call is good. */
const RIVALS = {
  PF: ['Pf'],
  MT: ['FdMt'],
  PSS: ['Pss', '--targetKbps=1', '--ns3::PssFfMacScheduler::nMux=64'],
  CQA: ['Cqa', '--targetKbps=450', '--ns3::CqaFfMacScheduler::CqaMetric=CqaPf'],
};
/** A sender that can slow down is guaranteed the least rate that is good. */
const SENDERS = { fixed: [], adaptive: ['--targetKbps=450'], advised: ['--targetKbps=450'] };

const ROWS = [
  ...Object.entries(OURS).map(([name, flags]) => ({ name, flags, isRival: false })),
  ...Object.entries(RIVALS).map(([name, [type, ...flags]]) => ({
    name,
    flags: [`--scheduler=ns3::${type}FfMacScheduler`, ...flags],
    isRival: true,
  })),
].flatMap((row) =>
  Object.entries(SENDERS)
    .filter(([sender]) => (sender !== 'advised' || row.name === 'Slotwise') && ONLY.test(row.name))
    .map(([sender, flags]) => {
      const hasTarget = row.flags.some((flag) => flag.startsWith('--targetKbps'));
      return { ...row, sender, flags: [...row.flags, `--sender=${sender}`, ...(hasTarget ? [] : flags)] };
    }),
);

async function simulate(flags: string[], url: string | undefined): Promise<Ns3Run> {
  const hash = createHash('sha256').update(flags.join(' '));
  for (const name of readdirSync(SCENARIO)) hash.update(readFileSync(`${SCENARIO}/${name}`));
  const kept = `${KEPT_RUNS}/${hash.digest('hex').slice(0, 16)}.json`;
  if (!url && existsSync(kept)) return JSON.parse(readFileSync(kept, 'utf8'));
  const all = url ? [...flags, `${SLOTWISE}Url=${url}`] : flags;
  const { stdout } = await promisify(execFile)('clients/ns3/build/video-calls', all, { maxBuffer: 2 ** 26 });
  if (!url) writeFileSync(kept, stdout);
  return JSON.parse(stdout);
}

async function table(defaultUsers: string, scenarioFlags: string[]): Promise<string> {
  execFileSync('make', ['-s', '-j2', '-C', 'clients/ns3'], { stdio: 'inherit' });
  mkdirSync(KEPT_RUNS, { recursive: true });
  const userCounts = (process.env.USERS ?? defaultUsers).split(',').map(Number);
  const cells = ROWS.map((row) =>
    userCounts.map((users) => ({ ...row, users, good: [] as number[], quality: [] as number[] })),
  );
  const jobs = cells.flat().flatMap((cell) => listOf(SEED_COUNT, (i) => ({ cell, seed: i + 1 })));
  const worker = (): Promise<void> =>
    withService(async (url) => {
      for (let job = jobs.shift(); job; job = jobs.shift()) {
        const { name, sender, flags, users, isRival, good, quality } = job.cell;
        const all = [
          ...scenarioFlags,
          ...flags,
          `--users=${users}`,
          `--seed=${job.seed}`,
          '--warmUpMs=3000',
          '--windows=30',
        ];
        const scores = scoreNs3Run(await simulate(all, isRival ? undefined : url));
        console.error(`${name}, ${sender}, ${users} users, seed ${job.seed}: ${scores.goodCalls} good`);
        good.push(scores.goodCalls);
        quality.push(scores.quality);
      }
    });
  await Promise.all(listOf(JOBS, worker));
  const best = (i: number, isIn: (cell: (typeof cells)[0][0]) => boolean): number =>
    Math.max(0, ...cells.filter((row) => isIn(row[i])).map((row) => mean(row[i].good)));
  const leads = Object.keys(SENDERS).map((sender) => [
    'Slotwise ÷ the best of ns-3',
    sender,
    ...userCounts.map((_, i) => {
      const rival = best(i, (cell) => cell.isRival && (sender === 'advised' || cell.sender === sender));
      return rival > 0
        ? (best(i, (cell) => cell.name === 'Slotwise' && cell.sender === sender) / rival).toFixed(2)
        : '-';
    }),
  ]);
  const rows = cells.map((row) => [
    row[0].name,
    row[0].sender,
    ...row.map(
      ({ good, quality }) =>
        `${mean(good).toFixed(1)} (${Math.min(...good)}–${Math.max(...good)}), ${mean(quality).toFixed(1)}`,
    ),
  ]);
  return formatTable(['scheduler', 'senders', ...userCounts.map((users) => `${users} users`)], [...rows, ...leads]);
}

export function ns3(): Promise<string> {
  return table('10,16,24,36', []);
}

/**
 * In a small cell, since farther out ns-3's own uplink carries no good call at all. When more than 24 phones attach to
 * it at once, ns-3.37's own schedulers abort.
 */
export function ns3TwoWay(): Promise<string> {
  return table('10,16,24', ['--twoWay=1', '--nearMetres=40', `--farMetres=${process.env.FAR_METRES ?? 120}`]);
}
