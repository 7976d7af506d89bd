import { type Command, InvalidArgumentError } from 'commander';
import { POLICY_IDS, type PolicyId } from '../policies/table.js';
import { CALL_CONFIG } from '../simulation/calls/call-cell.js';
import { SENDERS, type Sender } from '../simulation/calls/video-call.js';
import { nameOf } from '../simulation/comparisons/calls.js';
import { capacityCurves } from '../simulation/comparisons/capacity.js';
import { formatTable } from '../simulation/reports/table.js';
import { namesFrom, wholeIn } from './options.js';
import { withProgress } from './progress.js';
import {
  addCellOptions,
  addStudyOptions,
  CALL_POLICIES,
  callChannelOf,
  checkOutputs,
  configOf,
  type StudyOptions,
  save,
} from './study.js';

type Options = StudyOptions & { policies: PolicyId[]; calls: Sender[]; counts: number[]; seeds: number };

const MAX_COUNTS = 64;

function countsOf(text: string): number[] {
  const counts = [...new Set(text.split(',').map(wholeIn(1, 1024)))].sort((a, b) => a - b);
  if (counts.length > MAX_COUNTS) throw new InvalidArgumentError(`It may have ${MAX_COUNTS} values at most.`);
  return counts;
}

async function capacity(options: Options, command: Command): Promise<void> {
  const { counts, seeds, calls } = options;
  const config = configOf(options, CALL_CONFIG);
  checkOutputs(options, []);
  const curves = await withProgress((onProgress) =>
    capacityCurves(callChannelOf(options, command), counts, seeds, { ...options, senders: calls, config, onProgress }),
  );
  const rows = curves.map(({ capacity: most, points, ...pairing }) => [
    nameOf(pairing),
    pairing.sender,
    most === 0 ? `under ${counts[0]}` : most === counts.at(-1) ? `${most} or more` : most,
    ...points.map(
      ({ goodShare, brokenShare }) => `${(100 * goodShare.mean).toFixed(0)}% (${(100 * brokenShare).toFixed(0)}%)`,
    ),
  ]);
  console.log(formatTable(['policy', 'senders', 'capacity', ...counts.map((count) => `good of ${count}`)], rows));
  console.log(
    '\nBroken calls are in brackets. Capacity is that of 3GPP TR 38.838: the most calls tried at which 90% get 99% of their frames on time, at any rate.',
  );
  const records = curves.flatMap(({ points, ...curve }) =>
    points.map(({ goodShare, ...point }) => ({
      ...curve,
      isBehindAdmission: curve.isBehindAdmission ?? false,
      ...point,
      goodShare: goodShare.mean,
    })),
  );
  await save(options, { config: { ...config, policy: undefined }, curves }, records, ({ figureSvg, COLORS }) => {
    const colors = Object.values(COLORS);
    const styles = { fixed: 'dotted', adaptive: 'dashed', advised: 'solid', gcc: 'dashed', l4s: 'markers' } as const;
    const series = curves.map(({ points, ...pairing }) => ({
      name: `${nameOf(pairing)}, ${pairing.sender}`,
      color: pairing.isBehindAdmission ? COLORS.grey : colors[options.policies.indexOf(pairing.policy) % colors.length],
      style: styles[pairing.sender],
      points: points.map(({ calls: x, goodShare }) => ({ x, mean: 100 * goodShare.mean })),
    }));
    return figureSvg({
      name: 'capacity',
      title: 'Good calls against load',
      xLabel: 'Calls',
      yLabel: 'Good calls, %',
      series,
    });
  });
}

export function addCapacity(program: Command): void {
  const command = program
    .command('capacity')
    .description("find the share of good calls against the number of calls, and each policy's capacity; --svg draws it")
    .option('--policies <a,b>', 'to measure', namesFrom(POLICY_IDS), CALL_POLICIES)
    .option('--calls <senders>', `any of ${SENDERS.join(', ')}`, namesFrom(SENDERS), ['fixed'])
    .option('--counts <a,b>', 'the numbers of calls to try', countsOf, [4, 8, 12, 16, 20, 24])
    .option('--seeds <n>', 'runs of each', wholeIn(1, 1000), 1);
  addStudyOptions(addCellOptions(command)).action(capacity);
}
