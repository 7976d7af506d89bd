import { accessSync, constants, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { stringify } from 'csv-stringify/sync';
import { readJson } from '../api/bodies/json.js';
import { readConfig } from '../api/bodies/requests.js';
import { UNLIMITED } from '../api/limits.js';
import type { Config } from '../api/schemas/config.js';
import { SlotwiseClient } from '../library/client.js';
import { FADING_TYPES } from '../model/config.js';
import { GAIN_UNITS, type GainUnit } from '../model/gains.js';
import { PLAN_POLICY_IDS, POLICY_IDS } from '../policies/table.js';
import type { ChannelSpec } from '../simulation/channels.js';
import { generatedTrace } from '../simulation/channels.js';
import { type Comparison, type ComparisonOptions, compare } from '../simulation/comparisons/compare.js';
import { formatEstimate } from '../simulation/reports/statistics.js';
import { formatTable } from '../simulation/reports/table.js';
import { openTrace } from '../traces/open.js';
import { httpUrl, namesFrom, numberIn, seedOption, wholeIn } from './options.js';
import { withProgress } from './progress.js';

interface Options extends ChannelSpec, Pick<ComparisonOptions, 'policies' | 'bound'> {
  config?: string;
  powerBudget?: number;
  windowSlots?: number;
  windows?: number;
  gainUnit?: GainUnit;
  url?: string;
  json?: string;
  csv?: string;
  svg?: string;
}

const CHANNEL_OPTIONS = ['model', 'rho', 'users', 'subcarriers', 'meanGain', 'spreadDb', 'seed'];
const GENERATED_WINDOWS = 50;

function configOf({ config: source = '{}', powerBudget, windowSlots }: Options): Config & { windowSlots: number } {
  try {
    const given = readJson(/^\s*\{/.test(source) ? Buffer.from(source) : readFileSync(source), UNLIMITED);
    return {
      ...readConfig(given, UNLIMITED),
      ...(powerBudget && { powerBudget }),
      ...(windowSlots && { windowSlots }),
    };
  } catch (error) {
    throw new Error(`--config: ${(error as Error).message}`);
  }
}

/** Before the run, so that a long one does not end in a file that cannot be written. */
function checkOutputs({ json, csv, svg, config }: Options, traces: readonly string[]): void {
  const taken = [...traces, config ?? ''].map((path) => resolve(path));
  for (const path of [json, csv, svg].filter((name) => name !== undefined)) {
    if (taken.includes(resolve(path)))
      throw new Error(`${path} is already an input or an output of this run; choose another name`);
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory())
      throw new Error(`${path} is a folder; give a file name`);
    taken.push(resolve(path));
    try {
      accessSync(dirname(path), constants.W_OK);
    } catch {
      throw new Error(`cannot write ${path}: its folder is missing or read-only`);
    }
  }
}

function print({ results, windows, leftoverSlots, upperBound }: Comparison): void {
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
    `\n${windows === 1 ? 'One window, so no intervals' : `${windows} windows, with 95% intervals`}. ${upperBound ? `The upper bound is ${formatEstimate(upperBound)}.` : 'No bound: it was turned off, or a window has over 1,048,576 gains.'}`,
  );
  if (leftoverSlots > 0) console.log(`The last ${leftoverSlots} slots do not fill a window, and are not scored.`);
}

async function save(comparison: Comparison, config: Config, { json, csv, svg }: Options): Promise<void> {
  const { results, upperBound } = comparison;
  if (json)
    writeFileSync(json, `${JSON.stringify({ config: { ...config, policy: undefined }, ...comparison }, null, 2)}\n`);
  if (csv) {
    const rows = results.map(({ policy, utility, windowUtilities: _each, ...rest }) => ({
      policy,
      utility: utility.mean,
      utilityMargin: utility.margin,
      ...rest,
    }));
    writeFileSync(csv, stringify(rows, { header: true, escape_formulas: true }));
  }
  if (svg) {
    const { barsSvg } = await import('../simulation/reports/charts.js');
    const bars = [
      ...(upperBound ? [{ name: 'upper bound', ...upperBound }] : []),
      ...results.map(({ policy, utility }) => ({ name: policy, ...utility })),
    ];
    writeFileSync(
      svg,
      barsSvg(`Utility over ${comparison.windows} windows, with 95% intervals`, 'Total utility per window', bars),
    );
  }
}

async function run(traces: string[], options: Options, command: Command): Promise<void> {
  const isGiven = (name: string): boolean => command.getOptionValueSource(name) === 'cli';
  const misplaced = traces.length > 0 ? CHANNEL_OPTIONS.find(isGiven) : ['gainUnit'].find(isGiven);
  if (misplaced) {
    const flag = command.options.find((option) => option.attributeName() === misplaced)?.long;
    throw new Error(
      `${flag} applies only to a ${traces.length > 0 ? 'generated channel' : 'trace file'}; leave it out`,
    );
  }
  const config = configOf(options);
  checkOutputs(options, traces);
  const { policies, bound, url, windows, gainUnit } = options;
  const slots =
    traces.length > 0
      ? openTrace(traces, gainUnit, (windows ?? Infinity) * config.windowSlots)
      : generatedTrace(options, (windows ?? GENERATED_WINDOWS) * config.windowSlots);
  const client = url ? new SlotwiseClient(url, { retryMs: 2000 }) : undefined;
  const comparison = await withProgress((show) =>
    compare(slots, { policies, config, bound, client, onSlot: ({ progress = 0 }) => show(progress) }),
  );
  print(comparison);
  await save(comparison, config, options);
}

export function addCompare(program: Command): void {
  program
    .command('compare')
    .description('run policies over a generated channel or a trace')
    .argument('[trace...]', 'a .npy, CSV or JSON Lines file, or one text file per user, or their folder')
    .option(
      '--policies <a,b>',
      `also ${PLAN_POLICY_IDS.join(' and ')}`,
      namesFrom([...POLICY_IDS, ...PLAN_POLICY_IDS]),
      POLICY_IDS,
    )
    .option('--config <json|file>', "a cell's config")
    .option('--power-budget <p>', "overrides the config's", numberIn(1e-30, 1e30))
    .option('--window-slots <n>', "overrides the config's", wholeIn(1, 1e9))
    .option('--windows <n>', `how many to run (default: the whole trace, or ${GENERATED_WINDOWS})`, wholeIn(1, 1e9))
    .addOption(
      new Option('--gain-unit <unit>', "of the trace's values (default: what the file says, or linear)").choices(
        GAIN_UNITS,
      ),
    )
    .option('--url <url>', 'run against this service, not in process', httpUrl)
    .option('--no-bound', 'skip the upper bound, which takes most of the time in overload')
    .optionsGroup('Generated channel:')
    .addOption(new Option('--model <model>', 'of fading').choices(FADING_TYPES).default('rayleigh'))
    .option('--rho <r>', 'correlation over one slot', numberIn(0, 0.9999), 0.7)
    .option('--users <n>', 'rows', wholeIn(1, 1024), 10)
    .option('--subcarriers <n>', 'columns', wholeIn(1, 4096), 100)
    .option('--mean-gain <g>', 'of the middle user', numberIn(1e-40, 1e40), 1)
    .option('--spread-db <db>', 'of path loss, from the nearest user to the farthest', numberIn(0, 200), 0)
    .option(...seedOption)
    .optionsGroup('Saving:')
    .option('--json <file>', "the results, with every window's utility")
    .option('--csv <file>', 'the table')
    .option('--svg <file>', 'a chart')
    .action(run);
}
