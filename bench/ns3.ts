import { execFile, execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { listOf, mean, sum } from '#slotwise/model/vectors.js';
import { type Ns3Run, scoreNs3Run, scoreNs3Voice } from '#slotwise/simulation/calls/ns3-run.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { withService } from './service.js';

const SEED_COUNT = Number(process.env.SEEDS ?? 5);
const JOBS = Number(process.env.JOBS ?? 2);
const ONLY = new RegExp(process.env.ONLY ?? '');
/** ns-3's own schedulers do not change with Slotwise, so their runs are kept for as long as the scenario stays. */
const KEPT_RUNS = 'build/ns3-runs';
const SCENARIO = 'clients/ns3/scenario';

const SLOTWISE = '--ns3::SlotwiseFfMacScheduler::';
const ADMITTED = "Slotwise's PF behind admission";
const OUR_PF = [`${SLOTWISE}Policy=proportional-fair`, `${SLOTWISE}Calls=false`];
const OURS = { Slotwise: [], "Slotwise's PF": OUR_PF, [ADMITTED]: OUR_PF };
/** Each at the best of the settings tried. With their defaults, PSS and CQA share so evenly that hardly a call is good. */
const RIVALS = {
  PF: ['Pf'],
  MT: ['FdMt'],
  PSS: ['Pss', '--targetKbps=1', '--ns3::PssFfMacScheduler::nMux=64'],
  CQA: ['Cqa', '--targetKbps=450', '--ns3::CqaFfMacScheduler::CqaMetric=CqaPf'],
};
/** A sender that can slow down is guaranteed the least rate that is good. */
const SENDERS = { fixed: [], adaptive: ['--targetKbps=450'], advised: ['--targetKbps=450'] };

interface Row {
  name: string;
  sender: string;
  flags: string[];
  isRival: boolean;
}

const ROWS: Row[] = [
  ...Object.entries(OURS).map(([name, flags]) => ({ name, flags, isRival: false })),
  ...Object.entries(RIVALS).map(([name, [type, ...flags]]) => ({
    name,
    flags: [`--scheduler=ns3::${type}FfMacScheduler`, ...flags],
    isRival: true,
  })),
].flatMap((row) =>
  Object.entries(SENDERS)
    .filter(([sender]) => (sender !== 'advised' || row.name === 'Slotwise') && ONLY.test(`${row.name}, ${sender}`))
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

/** Only the nearest users call: two more at a time while all of them but one are good, or else two fewer while that may gain. */
async function behindAdmission(flags: string[], url: string, users: number): Promise<Ns3Run> {
  const play = (count: number): Promise<Ns3Run> => simulate([...flags, `--admitted=${Math.min(count, users)}`], url);
  const goodOf = (run: Ns3Run): number => scoreNs3Run(run).goodCalls;
  let count = Math.round(2.5 * Math.sqrt(users));
  let best = await play(count);
  const step = goodOf(best) >= count - 1 ? 2 : -2;
  while (step > 0 ? count < users && goodOf(best) >= count - 1 : count - 2 > goodOf(best)) {
    count += step;
    const run = await play(count);
    if (goodOf(run) > goodOf(best)) best = run;
  }
  return best;
}

function entryOf(runs: Ns3Run[]): string {
  const meanOf = (figure: (run: Ns3Run) => number): string => mean(runs.map(figure)).toFixed(1);
  const video = `${meanOf((run) => scoreNs3Run(run).goodCalls)} (${meanOf((run) => scoreNs3Run(run).brokenCalls)})`;
  if (!runs[0].voiceFrames?.length) return video;
  const mbps = ({ downloadBytes = [], startMs, endMs }: Ns3Run): number =>
    (8 * sum(downloadBytes.flat())) / (endMs - startMs) / 1000;
  return `${video}, ${meanOf((run) => scoreNs3Voice(run).satisfiedCalls)}, ${meanOf(mbps)}`;
}

async function table(defaultUsers: string, scenarioFlags: string[], rows: Row[]): Promise<string> {
  execFileSync('make', ['-s', '-j2', '-C', 'clients/ns3'], { stdio: 'inherit' });
  mkdirSync(KEPT_RUNS, { recursive: true });
  const userCounts = (process.env.USERS ?? defaultUsers).split(',').map(Number);
  const cells = rows.map((row) => userCounts.map((users) => ({ ...row, users, runs: [] as Ns3Run[] })));
  const jobs = cells.flat().flatMap((cell) => listOf(SEED_COUNT, (i) => ({ cell, seed: i + 1 })));
  const worker = (): Promise<void> =>
    withService(async (url) => {
      for (let job = jobs.shift(); job; job = jobs.shift()) {
        const { name, sender, flags, users, isRival, runs } = job.cell;
        const own = [`--users=${users}`, `--seed=${job.seed}`, '--warmUpMs=3000', '--windows=30'];
        const all = [...scenarioFlags, ...flags, ...own];
        const run = await (name === ADMITTED
          ? behindAdmission(all, url, users)
          : simulate(all, isRival ? undefined : url));
        console.error(`${name}, ${sender}, ${users} users, seed ${job.seed}: ${entryOf([run])}`);
        runs.push(run);
      }
    });
  await Promise.all(listOf(JOBS, worker));
  return formatTable(
    ['good calls (and broken)', 'senders', ...userCounts.map((users) => `${users} users`)],
    cells.map((row) => [row[0].name, row[0].sender, ...row.map(({ runs }) => entryOf(runs))]),
  );
}

export function ns3(): Promise<string> {
  return table('10,16,24,36', [], ROWS);
}

/** Each entry goes on with the voice calls that are on time, and the downloads' Mbit/s. */
export function ns3Mixed(): Promise<string> {
  const rows = ROWS.filter(({ name, sender }) => sender === 'fixed' && ['Slotwise', 'PSS', 'CQA'].includes(name));
  return table('8,16', ['--mixed=1'], rows);
}

/**
 * In a small cell, since farther out ns-3's own uplink carries no good call at all. When more than 24 phones attach to
 * it at once, ns-3.37's own schedulers abort.
 */
export function ns3TwoWay(): Promise<string> {
  return table(
    '10,16,24',
    ['--twoWay=1', '--nearMetres=40', `--farMetres=${process.env.FAR_METRES ?? 120}`],
    ROWS.filter(({ name }) => name !== ADMITTED),
  );
}
