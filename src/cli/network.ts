import { type Command, Option } from 'commander';
import type { Config } from '../api/schemas/config.js';
import { CALL_CONFIG } from '../simulation/calls/call-cell.js';
import { SENDERS, type Sender, senderUnder } from '../simulation/calls/video-call.js';
import { CELL_COUNTS, layoutOf } from '../simulation/network/layout.js';
import { playNetwork, SCHEMES } from '../simulation/network/play-network.js';
import { formatTable } from '../simulation/reports/table.js';
import { checkLengthFlags } from './channel.js';
import { numberIn, seedOption, wholeIn } from './options.js';
import { withProgress } from './progress.js';
import {
  addCallOptions,
  addCellOptions,
  addSavingOptions,
  checkOutputs,
  configOf,
  type StudyOptions,
  save,
} from './study.js';

type Options = StudyOptions & { cells: string; edgeSnrDb: number; windows: number; calls?: Sender };

const NETWORK_CONFIG: Config = { windowSlots: 20, utility: { type: 'sigmoid', inflectionKbps: 900 } };
/** Calls need seconds, and many cells of 1 ms slots would take minutes. */
const NETWORK_CALL_CONFIG: Config = {
  ...CALL_CONFIG,
  subcarrierBandwidthHz: 150_000,
  slotDurationMs: 5,
  windowSlots: 40,
};
const WARM_UP_WINDOWS = 2;

async function network(options: Options, command: Command): Promise<void> {
  const { calls, users, edgeSnrDb, seed, seconds, warmUpSeconds, windows } = options;
  checkLengthFlags(command, calls !== undefined);
  const config = configOf(options, calls ? NETWORK_CALL_CONFIG : NETWORK_CONFIG);
  checkOutputs(options, []);
  const sites = layoutOf(Number(options.cells), users, edgeSnrDb, seed);
  const [warmUpSlots, scoredSlots] = calls
    ? [warmUpSeconds, seconds].map((length) => Math.ceil((1000 * length) / config.slotDurationMs))
    : [WARM_UP_WINDOWS, windows].map((length) => length * config.windowSlots);
  const video = calls && { ...options, sender: senderUnder(config.policy, calls) };
  const results = await withProgress(async (show) =>
    SCHEMES.map((scheme, i) =>
      playNetwork(sites, scheme, {
        ...options,
        config,
        video,
        warmUpSlots,
        scoredSlots,
        onProgress: (share) => show((i + share) / SCHEMES.length),
      }),
    ),
  );
  const rows = results.map(({ scheme, utility, tenthPercentileKbps, meanKbps, goodCalls, brokenCalls }) => [
    scheme,
    utility.toFixed(1),
    tenthPercentileKbps.toFixed(0),
    meanKbps.toFixed(0),
    ...(calls ? [`${goodCalls} of ${sites.length * users}`, String(brokenCalls)] : []),
  ]);
  const header = ['scheme', calls ? 'quality' : 'utility per window', 'tenth percentile kbit/s', 'mean kbit/s'];
  console.log(formatTable([...header, ...(calls ? ['good calls', 'broken'] : [])], rows));
  console.log(
    `\n${sites.length} cells of ${users} users, seed ${seed}.${options.svg ? '' : ' --svg draws the map and the rates.'}`,
  );
  const { networkSvg } = await import('../simulation/network/picture.js');
  await save(
    options,
    { config, sites, results },
    results.map(({ ratesKbps: _each, ...row }) => row),
    () => networkSvg(sites, results),
  );
}

export function addNetwork(program: Command): void {
  const command = program
    .command('network')
    .description('play a hexagonal network with and without coordination, beside reuse 3; --svg draws it')
    .addOption(new Option('--cells <n>', 'in all').choices(CELL_COUNTS.map(String)).default('7'))
    .option('--users <n>', 'in each cell', wholeIn(1, 256), 8)
    .option('--subcarriers <n>', 'in the band', wholeIn(3, 1024), 12)
    .option('--edge-snr-db <db>', 'halfway between two sites', numberIn(-30, 60), 20)
    .option('--rho <r>', 'correlation of fading over one slot', numberIn(0, 0.9999), 0.9)
    .option('--windows <n>', 'to score', wholeIn(1, 1e6), 20)
    .addOption(new Option('--calls <sender>', 'play a video call for each user').choices(SENDERS))
    .option(...seedOption);
  addSavingOptions(addCallOptions(addCellOptions(command))).action(network);
}
