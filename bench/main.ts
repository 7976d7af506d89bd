import { setFlagsFromString } from 'node:v8';
import { antennaKernels, antennaScaling } from './antennas/kernels.js';
import { antennaSlots } from './antennas/slots.js';
import { batches, octave } from './callers.js';
import { chromiumCalls } from './chromium.js';
import { constants } from './constants.js';
import { besideNs3, features, phones } from './features.js';
import { isolation } from './isolation.js';
import { json } from './json.js';
import { latency } from './latency.js';
import { lena } from './lena.js';
import { memory } from './memory.js';
import { network } from './network.js';
import { ns3, ns3Mixed, ns3TwoWay } from './ns3.js';
import { exchange, solvers } from './paper.js';
import { fairness, quality } from './quality.js';
import { reports } from './reports.js';
import { scaling } from './scaling.js';
import { state } from './state.js';

const BENCHMARKS: Record<string, () => Promise<string> | string> = {
  latency,
  quality,
  fairness,
  constants,
  scaling,
  features,
  json,
  phones,
  'antenna-kernels': antennaKernels,
  'antenna-scaling': antennaScaling,
  'antenna-slots': antennaSlots,
  network,
  state,
  'beside-ns3': besideNs3,
  batches,
  reports,
  octave,
  memory,
  isolation,
  solvers,
  exchange,
  chromium: chromiumCalls,
  lena,
  ns3,
  'ns3-two-way': ns3TwoWay,
  'ns3-mixed': ns3Mixed,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : ['latency'];
if (names.some((name) => !Object.hasOwn(BENCHMARKS, name))) {
  console.error(`usage: npm run bench -- [${Object.keys(BENCHMARKS).join('|')}]…`);
  process.exit(2);
}
// As the service does. Without it, V8 in some runs takes a slot's objects for long-lived, and the slot costs half as much again.
setFlagsFromString('--no-allocation-site-pretenuring');
for (const name of names) console.log(`${await BENCHMARKS[name]()}\n`);
