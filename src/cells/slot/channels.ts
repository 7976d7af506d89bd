import type { UserSpec } from '../../model/config.js';
import { invalid } from '../../model/errors.js';
import { checkGains, isReport, LEAST_CQI_SINR, snrPerGain, writeSnr } from '../../model/gains.js';
import { afterAcks, afterWaiting, type Loop, NEW_LOOP } from '../../model/link-adaptation.js';
import type { BlockRules } from '../../model/rules.js';
import { NO_SPEC } from '../../model/users.js';
import { mapped } from '../../model/vectors.js';
import {
  equivalentSnr,
  hasPhoneFields,
  hasUnevenSlots,
  type Phone,
  type Phones,
  type Repeat,
} from '../../planning/carrier/phones.js';
import { floats, integers } from '../../solver/scratch.js';
import type { SlotTask } from './slot-context.js';

/** A slot's gains, as the policy sees them by flow, and as they are by phone. */
export interface Channels {
  snr: Float64Array;
  givenMeanSnr: Float64Array | undefined;
  /** Undefined in a cell where a user is a phone and no more, and no grants are made. */
  phones: Phones | undefined;
  mostLayers: number;
}

/** Each row's outer loop, once it has heard this request's acks. */
export function loopsOf({ config, users, memory, slot }: SlotTask): Loop[] | undefined {
  const { nr, slotDurationMs } = config;
  if (!nr) return undefined;
  return mapped(memory.users, ({ loop = NEW_LOOP }, row) => {
    const acks = users?.[row].acks;
    return afterWaiting(acks ? afterAcks(loop, nr, acks) : loop, slot, slotDurationMs);
  });
}

const mostPowerOf = ({ fullPowerSubcarriers }: UserSpec, subcarrierCount: number): number =>
  fullPowerSubcarriers === undefined ? Infinity : subcarrierCount / fullPowerSubcarriers;

const gainOf = (loop: Loop | undefined): number => (loop?.offsetDb ? 10 ** (loop.offsetDb / 10) : 1);

const leastNatsAt = (gain: number): number => (1 - 1e-6) * Math.log1p(LEAST_CQI_SINR * gain);
const PLAIN_LEAST_NATS = leastNatsAt(1);

/** Per row asked for: what turns its gains into SNRs at one share of power. */
function scalesOf(
  { config, gains, users }: SlotTask,
  rows: readonly number[],
  loops: Loop[] | undefined,
): Float64Array {
  const scales = floats(rows.length);
  for (let k = 0; k < rows.length; k++) {
    const spec = users?.[rows[k]] ?? NO_SPEC;
    scales[k] = snrPerGain(gains, config, spec.powerBudget ?? config.powerBudget) * gainOf(loops?.[rows[k]]);
    if (spec.fullPowerSubcarriers !== undefined && isReport(gains.unit))
      scales[k] /= mostPowerOf(spec, gains.subcarrierCount);
  }
  return scales;
}

function snrOf({ gains, interference }: SlotTask, rows: readonly number[], scales: Float64Array): Float64Array {
  const snr = floats(rows.length * gains.subcarrierCount);
  writeSnr(gains, 0, rows, scales, snr);
  for (let k = 0; interference && k < rows.length; k++)
    for (let n = 0; n < gains.subcarrierCount; n++)
      snr[n * rows.length + k] /= interference[rows[k] * gains.subcarrierCount + n];
  return snr;
}

function givenMeanSnr(
  { config, gains }: SlotTask,
  rows: readonly number[],
  scales: Float64Array,
): Float64Array | undefined {
  const meanGain = config.channelModel?.meanGain;
  if (meanGain === undefined || gains.userCount === 0) return undefined;
  if (Array.isArray(meanGain) && meanGain.length !== gains.userCount) {
    throw invalid(
      `config.channelModel.meanGain has ${meanGain.length} values, gains has ${gains.userCount} rows; send one per user, or one number`,
    );
  }
  const means = floats(rows.length);
  for (let k = 0; k < rows.length; k++) means[k] = (Array.isArray(meanGain) ? meanGain[rows[k]] : meanGain) * scales[k];
  return means;
}

function repeatsOf(task: SlotTask, loops: Loop[] | undefined): Repeat[] {
  const { users = [], config, gains } = task;
  const repeats: Repeat[] = [];
  for (let row = 0; row < users.length; row++) {
    const spec = users[row];
    if (!spec.retransmit) continue;
    repeats.push({
      row,
      count: spec.retransmit,
      powerBudget: spec.powerBudget ?? config.powerBudget,
      mostPower: mostPowerOf(spec, gains.subcarrierCount),
      snr: snrOf(task, [row], scalesOf(task, [row], loops)),
    });
  }
  return repeats;
}

/** The phones of these flows, in the order of their first ones. */
function phoneListOf(
  { users, gains, memory, config }: SlotTask,
  rows: readonly number[],
  loops: Loop[] | undefined,
): Phone[] {
  const places = integers(gains.userCount).fill(-1);
  const list: Phone[] = [];
  for (let k = 0; k < rows.length; k++) {
    const row = rows[k];
    if (places[row] >= 0) list[places[row]].flows.push(k);
    else {
      const spec = users?.[row] ?? NO_SPEC;
      const limitKbps = (spec.flows && spec.limitKbps) ?? Infinity;
      places[row] = list.length;
      list.push({
        row,
        flows: [k],
        roomKbps: Math.max(0, limitKbps - memory.users[row].accumulatedKbps) * config.windowSlots,
        layers: spec.layers ?? 1,
        mostPower: mostPowerOf(spec, gains.subcarrierCount),
        leastNats: loops?.[row].offsetDb ? leastNatsAt(gainOf(loops[row])) : PLAIN_LEAST_NATS,
      });
    }
  }
  return list;
}

/** `rows` is each user's row of gains. */
export function channelsOf(
  task: SlotTask,
  rows: readonly number[],
  rules: BlockRules,
  maxNats: number,
  loops: Loop[] | undefined,
): Channels {
  const { config, gains } = task;
  const { userCount, subcarrierCount } = gains;
  const widths = rules.grid?.prbs;
  if (widths && userCount > 0 && widths.length !== subcarrierCount)
    throw invalid(
      `config.nr.prbsPerSubcarrier has ${widths.length} values, gains has ${subcarrierCount} columns; send one per column, or one number`,
    );
  const arePlain = !hasUnevenSlots(config) && !task.users?.some(hasPhoneFields);
  const list = arePlain && !config.nr ? undefined : phoneListOf(task, rows, loops);
  const phoneRows = list && !arePlain ? list.map(({ row }) => row) : rows;
  if (phoneRows.length < userCount) checkGains(gains, 0);
  const scales = scalesOf(task, phoneRows, loops);
  const snr = snrOf(task, phoneRows, scales);
  const means = givenMeanSnr(task, phoneRows, scales);
  const phones = list && { list, snr, arePlain, repeats: arePlain ? [] : repeatsOf(task, loops) };
  if (!phones || arePlain) return { snr, givenMeanSnr: means, phones, mostLayers: 1 };
  // A stated mean is of the plain gains, so under layers and uneven slots the mean is learned.
  const mostLayers = phones.list.reduce((most, { layers }) => Math.max(most, layers), 1);
  return { snr: equivalentSnr(phones, rules, maxNats, rows.length), givenMeanSnr: undefined, phones, mostLayers };
}
