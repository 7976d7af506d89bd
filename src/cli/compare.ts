import type { Command } from 'commander';
import type { CellConfig } from '../cells/requests.js';
import { SlotwiseClient } from '../library/client.js';
import { PLAN_POLICIES, PLAN_POLICY_IDS, POLICY_IDS, type PolicyId } from '../policies/table.js';
import { CALL_CONFIG } from '../simulation/calls/call-cell.js';
import { SENDERS, type Sender } from '../simulation/calls/video-call.js';
import {
  type CallOptions,
  type CallResult,
  compareCalls,
  nameOf,
  slotsNeeded,
} from '../simulation/comparisons/calls.js';
import { type Comparison, type ComparisonOptions, compare } from '../simulation/comparisons/compare.js';
import { formatEstimate } from '../simulation/reports/statistics.js';
import { formatTable } from '../simulation/reports/table.js';
import {
  addChannelOptions,
  type Channel,
  type ChannelOptions,
  checkChannelFlags,
  checkLengthFlags,
  generatedChannel,
  traceChannel,
} from './channel.js';
import { httpUrl, namesFrom, wholeIn } from './options.js';
import { withProgress } from './progress.js';
import {
  addCellOptions,
  addStudyOptions,
  CALL_POLICIES,
  callChannelOf,
  checkOutputs,
  configOf,
  isGiven,
  policiesFor,
  type StudyOptions,
  save,
} from './study.js';

interface Options extends StudyOptions, Omit<ChannelOptions, 'subcarriers'> {
  policies?: ComparisonOptions['policies'];
  bound: boolean;
  windows?: number;
  calls?: Sender[];
  url?: string;
}

const GENERATED_WINDOWS = 50;

function printWindows({ results, windows, leftoverSlots, upperBound }: Comparison): void {
  const rows = results.map((result) => [
    result.policy,
    formatEstimate(result.utility),
    result.shareOfBound === undefined ? '-' : `${(100 * result.shareOfBound).toFixed(1)}%`,
    result.usersServed.toFixed(1),
    result.jainIndex.toFixed(2),
    result.throughputKbps.toFixed(0),
    result.microsPerSlot.toFixed(0),
  ]);
  console.log(
    formatTable(['policy', 'utility per window', 'of bound', 'users served', 'Jain', 'kbit/s', 'µs per slot'], rows),
  );
  console.log(
    `\n${windows === 1 ? 'One window, so no intervals' : `${windows} windows, with 95% intervals`}. ${upperBound ? `The upper bound is ${formatEstimate(upperBound)}.` : 'No bound: it was turned off, the cell has TDD, NR grants or phones’ fields, or a window has over 1,048,576 gains.'}`,
  );
  if (leftoverSlots > 0) console.log(`The last ${leftoverSlots} slots do not fill a window, and are not scored.`);
}

async function runWindows(
  { slots, survey }: Channel,
  config: CellConfig,
  options: Options,
  client?: SlotwiseClient,
): Promise<void> {
  const { policies = policiesFor(config.direction), bound } = options;
  const comparison = await withProgress((show) =>
    compare(slots, { policies, config, bound, client, onSlot: ({ progress = 0 }) => show(progress) }),
  );
  printWindows(comparison);
  const { results, upperBound, windows } = comparison;
  const rows = results.map(({ policy, utility, windowUtilities: _each, ...rest }) => ({
    policy,
    utility: utility.mean,
    utilityMargin: utility.margin,
    ...rest,
  }));
  const bars = [
    ...(upperBound ? [{ name: 'upper bound', ...upperBound }] : []),
    ...results.map(({ policy, utility }) => ({ name: policy, ...utility })),
  ];
  await save(options, { config: { ...config, policy: undefined }, read: survey, ...comparison }, rows, ({ barsSvg }) =>
    barsSvg(`Utility over ${windows} windows, with 95% intervals`, 'Total utility per window', bars),
  );
}

function printCalls(results: readonly CallResult[], { seconds, warmUpSeconds, config }: CallOptions): void {
  const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
  const rows = results.map((result) => [
    nameOf(result),
    result.sender,
    `${result.goodCalls} of ${result.calls}`,
    result.brokenCalls,
    percent(result.onTimeShare),
    percent(result.frozenShare),
    [result.delayP50Ms, result.delayP95Ms, result.delayP99Ms].map((ms) => ms?.toFixed(0) ?? '-').join(' / '),
    result.quality.toFixed(2),
  ]);
  console.log(
    formatTable(
      ['policy', 'senders', 'good calls', 'broken', 'frames on time', 'frozen', 'delay p50 / p95 / p99 ms', 'quality'],
      rows,
    ),
  );
  console.log(
    `\n${seconds} s after a warm-up of ${warmUpSeconds} s, with a budget of ${config.delayBudgetMs} ms. Delays are of the frames that were on time.${results.some(({ admitted }) => admitted) ? '\nBehind admission, only the users with the best channel call, and their number is chosen with hindsight.' : ''}`,
  );
}

async function runCalls({ slots, survey }: Channel, callOptions: CallOptions, options: Options): Promise<void> {
  const results = await withProgress((onProgress) => compareCalls(slots, { ...callOptions, onProgress }));
  printCalls(results, callOptions);
  const bars = results.map((result) => ({ name: `${nameOf(result)}, ${result.sender}`, mean: result.goodCalls }));
  // New columns come last, so that a reader that counts columns still works.
  const rows = results.map(({ brokenCalls, isBehindAdmission = false, admitted, ...row }) => ({
    ...row,
    brokenCalls,
    isBehindAdmission,
    admitted: admitted ?? row.calls,
  }));
  await save(
    options,
    { config: { ...callOptions.config, policy: undefined }, read: survey, results },
    rows,
    ({ barsSvg }) => barsSvg(`Good calls of ${results[0].calls}`, 'Good calls', bars),
  );
}

async function run(traces: string[], options: Options, command: Command): Promise<void> {
  const { calls, url, windows, policies = CALL_POLICIES } = options;
  checkChannelFlags(command, traces.length > 0, calls !== undefined);
  checkLengthFlags(command, calls !== undefined);
  const config = configOf(options, calls && CALL_CONFIG);
  checkOutputs(options, traces);
  const planner = calls && policies.find((policy) => policy in PLAN_POLICIES);
  if (planner) throw new Error(`${planner} plans whole windows, and cannot play calls; leave it out of --policies`);
  const client = url ? new SlotwiseClient(url, { retryMs: 2000 }) : undefined;
  const callOptions = calls && { ...options, policies: policies as PolicyId[], senders: calls, config, client };
  const length = callOptions
    ? slotsNeeded(callOptions)
    : (windows ?? (traces.length > 0 ? Infinity : GENERATED_WINDOWS)) * config.windowSlots;
  const subcarriers = isGiven(command, 'subcarriers') ? options.subcarriers : undefined;
  const channel =
    traces.length > 0
      ? await traceChannel(traces, { ...options, subcarriers, direction: config.direction }, calls ? length : 0, length)
      : generatedChannel(calls ? callChannelOf(options, command) : options, options, length);
  try {
    await (callOptions ? runCalls(channel, callOptions, options) : runWindows(channel, config, options, client));
  } finally {
    channel.close();
  }
}

export function addCompare(program: Command): void {
  const command = program
    .command('compare')
    .description('run policies over a generated channel or a trace, by the window or with video calls')
    .argument(
      '[trace...]',
      'a log, CSV, JSON Lines, .npy, .npz, .mat or .fad file, a file per user or per slot, or their folder',
    )
    .option(
      '--policies <a,b>',
      `also ${PLAN_POLICY_IDS.join(' and ')} (default: the causal ones that apply)`,
      namesFrom([...POLICY_IDS, ...PLAN_POLICY_IDS]),
    )
    .option(
      '--calls <senders>',
      `play a video call for each user, with any of ${SENDERS.join(', ')}`,
      namesFrom(SENDERS),
    )
    .option('--users <n>', 'of a generated channel', wholeIn(1, 1024), 10)
    .option('--windows <n>', `how many to run (default: the whole trace, or ${GENERATED_WINDOWS})`, wholeIn(1, 1e9))
    .option('--url <url>', 'run against this service, not in process', httpUrl)
    .option('--no-bound', 'skip the upper bound, which takes most of the time in overload');
  addStudyOptions(addChannelOptions(addCellOptions(command))).action(run);
}
