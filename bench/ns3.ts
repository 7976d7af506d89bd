import { execFileSync } from 'node:child_process';
import { curveOf, tangentKbps } from '#slotwise/model/utility.js';
import { listOf, mean, sum } from '#slotwise/model/vectors.js';
import { estimate, formatEstimate } from '#slotwise/simulation/reports/statistics.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { withService } from './service.js';

const USER_COUNTS = (process.env.USERS ?? '5,10,16,24,36').split(',').map(Number);
const SEED_COUNT = Number(process.env.SEEDS ?? 5);
const VIDEO_KBPS = Number(process.env.VIDEO_KBPS ?? 800);

const SCHEDULERS: Record<string, string[]> = {
  Slotwise: ['--scheduler=ns3::SlotwiseFfMacScheduler'],
  PF: ['--scheduler=ns3::PfFfMacScheduler'],
  'round-robin': ['--scheduler=ns3::RrFfMacScheduler'],
  'max-throughput': ['--scheduler=ns3::FdMtFfMacScheduler'],
  PSS: ['--scheduler=ns3::PssFfMacScheduler'],
  'PSS at the tangent': ['--scheduler=ns3::PssFfMacScheduler', '--targetKbps=500'],
  CQA: ['--scheduler=ns3::CqaFfMacScheduler'],
};

interface Run {
  wallSeconds: number;
  windowMs: number;
  inflectionKbps: number;
  /** [user][window]. */
  receivedBytes: number[][];
}

type Score = Record<'utility' | 'aboveTangent' | 'throughputKbps' | 'wallSeconds', number>;

function score({ receivedBytes, windowMs, inflectionKbps, wallSeconds }: Run): Score {
  const curve = curveOf({ type: 'sigmoid', inflectionKbps });
  const ratesKbps = receivedBytes.flat().map((bytes) => (8 * bytes) / windowMs);
  const windows = receivedBytes[0].length;
  return {
    utility: sum(ratesKbps.map((kbps) => curve.value(kbps))) / windows,
    aboveTangent: mean(ratesKbps.map((kbps) => Number(kbps >= tangentKbps(curve) - 1e-6))),
    throughputKbps: sum(ratesKbps) / windows,
    wallSeconds,
  };
}

export function ns3(): Promise<string> {
  execFileSync('make', ['-s', '-j2', '-C', 'clients/ns3'], { stdio: 'inherit' });
  return withService(async (url) => {
    const run = (flags: string[]): Score =>
      score(
        JSON.parse(
          execFileSync(
            'clients/ns3/build/video-calls',
            [...flags, `--videoKbps=${VIDEO_KBPS}`, `--ns3::SlotwiseFfMacScheduler::Url=${url}`],
            { encoding: 'utf8' },
          ),
        ),
      );
    // A service that has just started is slow until its code is compiled.
    const fewest = `--users=${USER_COUNTS[0]}`;
    const warmUps = listOf(
      4,
      () => run([...SCHEDULERS.Slotwise, fewest]).wallSeconds / run([...SCHEDULERS.PF, fewest]).wallSeconds,
    );
    const rows = USER_COUNTS.flatMap((users) => {
      console.error(`${users} users, ${SEED_COUNT} seeds…`);
      const bySeed = listOf(SEED_COUNT, (i) =>
        Object.values(SCHEDULERS).map((flags) => run([...flags, `--users=${users}`, `--seed=${i + 1}`])),
      );
      const samples = (i: number, key: keyof Score): number[] => bySeed.map((scores) => scores[i][key]);
      const names = Object.keys(SCHEDULERS);
      const bestOfNs3 = Math.max(...names.slice(1).map((_, i) => mean(samples(i + 1, 'utility'))));
      return names.map((name, i) => [
        users,
        name,
        formatEstimate(estimate(samples(i, 'utility'))),
        (mean(samples(i, 'utility')) / bestOfNs3).toFixed(3),
        `${(100 * mean(samples(i, 'aboveTangent'))).toFixed(0)}%`,
        mean(samples(i, 'throughputKbps')).toFixed(0),
        mean(samples(i, 'wallSeconds')).toFixed(2),
        (mean(samples(i, 'wallSeconds')) / mean(samples(names.indexOf('PF'), 'wallSeconds'))).toFixed(2),
      ]);
    });
    const table = formatTable(
      ['users', 'scheduler', 'utility per window', "of ns-3's best", 'above tangent', 'kbit/s', 'wall s', "of PF's"],
      rows,
    );
    return `${table}\n\nThe service's first runs, with ${USER_COUNTS[0]} users, took ${warmUps.map((ratio) => ratio.toFixed(1)).join(', ')} times PF's wall time.`;
  });
}
