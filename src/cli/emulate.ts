import { isIP } from 'node:net';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { EMULATED_CONFIG, EMULATED_USERS, L4S_FLAG, PATH_MS } from '../emulation/defaults.js';
import { ecnNetwork } from '../emulation/ecn-ports.js';
import { Emulator } from '../emulation/emulator.js';
import { type Address, PLAIN_NETWORK } from '../emulation/ports.js';
import { POLICY_IDS } from '../policies/table.js';
import { formatTable } from '../simulation/reports/table.js';
import {
  addChannelOptions,
  type ChannelOptions,
  checkChannelFlags,
  generatedChannel,
  traceChannel,
} from './channel.js';
import { numberIn, wholeIn } from './options.js';
import { addCellOptions, addGeneratorOptions, callChannelOf, configOf, isGiven, type StudyOptions } from './study.js';

interface Options extends Omit<StudyOptions, 'seconds'>, Omit<ChannelOptions, 'subcarriers'> {
  flow?: { port: number; to: Address }[];
  host: string;
  port: number;
  pathMs: number;
  seconds?: number;
  ecn: boolean;
}

const MAX_USERS = 256;
const WARNING_MS = 5000;

function ipAddress(text: string): string {
  if (!isIP(text)) throw new InvalidArgumentError('It must be an IP address, such as 127.0.0.1.');
  return text;
}

function flowOf(text: string, earlier: Options['flow'] = []): Options['flow'] {
  const [, port, host, to] = /^(\d+)=\[?(.+?)\]?:(\d+)$/.exec(text) ?? [];
  if (!port) throw new InvalidArgumentError('Write it as port=address:port, such as 5000=127.0.0.1:6000.');
  return [...earlier, { port: wholeIn(0, 65_535)(port), to: { host: ipAddress(host), port: wholeIn(1, 65_535)(to) } }];
}

/** At most once in a while, so that the warnings do not add to the load. */
function behindWarning(): (lagMs: number) => void {
  let warnedAt = -Infinity;
  return (lagMs) => {
    if (performance.now() - warnedAt < WARNING_MS) return;
    warnedAt = performance.now();
    console.error(`Cannot keep up: skipped ${lagMs.toFixed(0)} ms of slots. Use fewer flows, or longer slots.`);
  };
}

function printFlows(emulator: Emulator): void {
  const { flows, skippedMs } = emulator.status();
  const rows = flows.map(({ user, sentBits, dropped, marked }) => [user, Math.round(sentBits / 1000), dropped, marked]);
  if (rows.length > 0) console.log(formatTable(['user', 'kbit carried', 'packets dropped', 'packets marked'], rows));
  if (skippedMs > 0) console.log(`${skippedMs.toFixed(0)} ms of slots were skipped, since the machine fell behind.`);
}

async function emulate(traces: string[], options: Options, command: Command): Promise<void> {
  const { host, flow: flows = [], seconds = Infinity } = options;
  checkChannelFlags(command, traces.length > 0);
  const stranger = flows.find(({ to }) => isIP(to.host) !== isIP(host));
  if (stranger) throw new Error(`--flow goes to ${stranger.to.host}, and --host is ${host}; use one IP version`);
  const config = configOf(options, EMULATED_CONFIG);
  const subcarriers = isGiven(command, 'subcarriers') ? options.subcarriers : undefined;
  const channel =
    traces.length > 0
      ? await traceChannel(traces, { ...options, subcarriers, direction: config.direction }, Infinity, Infinity)
      : generatedChannel(callChannelOf(options, command), options, Infinity);
  const network = (options.ecn && isIP(host) === 4 && ecnNetwork()) || PLAIN_NETWORK;
  const users = Math.min(MAX_USERS, channel.survey?.users ?? options.users);
  const emulator = new Emulator({ config, network, users, pathMs: options.pathMs, onBehind: behindWarning() });
  for (const { port, to } of flows) {
    const { user, senderPort } = await emulator.addFlow({ listen: { host, port }, to });
    console.error(
      `User ${user}: send UDP to ${host} port ${senderPort}, and it arrives at ${to.host} port ${to.port}.`,
    );
  }
  const page = await (await import('../emulation/page-server.js')).servePage(emulator, options);
  console.error(`Open ${page.url} to make calls through the cell. Stop with Ctrl-C.`);
  console.error(
    network.hasEcn
      ? `ECT(1) packets are marked. For L4S calls, start Chromium with\n  ${L4S_FLAG}`
      : 'No packet is marked: that needs IPv4, 64-bit Linux and the optional package koffi, and no --no-ecn.',
  );
  process.on('SIGINT', () => emulator.stop()).on('SIGTERM', () => emulator.stop());
  if (seconds < Infinity) setTimeout(() => emulator.stop(), 1000 * seconds).unref();
  try {
    await emulator.run(channel.slots);
    printFlows(emulator);
  } finally {
    channel.close();
    await page.close();
  }
}

export function addEmulate(program: Command): void {
  const command = program
    .command('emulate')
    .description(
      'relay real UDP flows through a cell in real time, and serve a page that makes WebRTC calls through it',
    )
    .argument('[trace...]', 'the channel, as for compare. It repeats')
    .option('--flow <port=address:port>', 'relay this UDP port to that address; it may be repeated', flowOf)
    .addOption(new Option('--policy <id>', 'to start with (default: lookahead)').choices(POLICY_IDS))
    .option('--users <n>', 'of a generated channel: the most flows', wholeIn(1, MAX_USERS), EMULATED_USERS)
    .option('--path-ms <t>', 'the delay each way, outside the cell', numberIn(0, 1000), PATH_MS)
    .option('--host <address>', 'to listen on', ipAddress, '127.0.0.1')
    .option('--port <port>', 'of the page', wholeIn(0, 65_535), 8090)
    .option('--seconds <n>', 'stop after this long', numberIn(0.1, 1e6))
    .option('--no-ecn', "use Node's own sockets, and mark nothing");
  addGeneratorOptions(addChannelOptions(addCellOptions(command))).action(emulate);
}
