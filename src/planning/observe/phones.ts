import type { Bearer } from '../../model/bearers.js';
import { NO_SPEC, type RadioConfig, type UserSpec } from '../../model/config.js';
import { invalid } from '../../model/errors.js';
import { checkGains, isReport, LEAST_CQI_SINR, snrPerGain, writeSnr } from '../../model/gains.js';
import type { CellMemory, PhoneMemory } from '../../model/memory.js';
import { type BlockRules, sharesPerWidth } from '../../model/rules.js';
import { floats } from '../../solver/scratch.js';
import type { Observation, Phone, Retransmission, SlotInput, SlotTime } from '../observation.js';
import { forecastPhones } from './forecast.js';

/** Whether a user is more than a row of gains with one queue. */
export function hasPhoneFields(user: UserSpec): boolean {
  const { flows, layers = 1, retransmit, retransmitPrbs, fullPowerSubcarriers, beam, maxMcs } = user;
  return (
    (flows ?? fullPowerSubcarriers ?? beam ?? maxMcs) !== undefined || layers > 1 || !!(retransmit || retransmitPrbs)
  );
}

const mostPowerOf = ({ fullPowerSubcarriers }: UserSpec, subcarrierCount: number): number =>
  fullPowerSubcarriers === undefined ? Infinity : subcarrierCount / fullPowerSubcarriers;

/** What a phone's acks have taught to multiply its SNR by. */
export function offsetGainOf({ link, outerLoop }: PhoneMemory): number {
  const offsetDb = (link?.decoding ?? outerLoop)?.offsetDb;
  return offsetDb ? Math.exp(offsetDb * (Math.LN10 / 10)) : 1;
}

/** What turns a row's gains into SNRs at one share of power. */
function scaleOf({ config, gains, users }: SlotInput, rules: BlockRules, row: number): number {
  const user = users?.[row] ?? NO_SPEC;
  const scale = snrPerGain(gains, config, user.powerBudget ?? config.powerBudget);
  if (!isReport(gains.unit)) return scale * sharesPerWidth(rules);
  return user.fullPowerSubcarriers === undefined ? scale : scale / mostPowerOf(user, gains.subcarrierCount);
}

function snrOf({ gains, interference }: SlotInput, rows: readonly number[], scales: Float64Array): Float64Array {
  const snr = floats(rows.length * gains.subcarrierCount);
  writeSnr(gains, 0, rows, scales, snr);
  for (let p = 0; interference && p < rows.length; p++)
    for (let n = 0; n < gains.subcarrierCount; n++)
      snr[n * rows.length + p] /= interference[rows[p] * gains.subcarrierCount + n];
  return snr;
}

function checkShape({ config: { nr, channelModel }, gains: { userCount, subcarrierCount } }: SlotInput): void {
  const [widths, meanGain] = [nr?.prbsPerSubcarrier, channelModel?.meanGain];
  if (Array.isArray(widths) && userCount > 0 && widths.length !== subcarrierCount)
    throw invalid(
      `config.nr.prbsPerSubcarrier has ${widths.length} values, gains has ${subcarrierCount} columns; send one per column, or one number`,
    );
  if (Array.isArray(meanGain) && userCount > 0 && meanGain.length !== userCount)
    throw invalid(
      `config.channelModel.meanGain has ${meanGain.length} values, gains has ${userCount} rows; send one per user, or one number`,
    );
}

function givenMeanSnrOf(config: RadioConfig, rows: readonly number[], scales: Float64Array): Float64Array | undefined {
  const meanGain = config.channelModel?.meanGain;
  if (meanGain === undefined) return undefined;
  return scales.map((scale, p) => scale * (Array.isArray(meanGain) ? meanGain[rows[p]] : meanGain));
}

/** Gives each beam's name a number, in the order of asking. */
function beamOf({ beam }: UserSpec, beams: string[]): number {
  if (beam === undefined) return -1;
  const known = beams.indexOf(String(beam));
  return known < 0 ? beams.push(String(beam)) - 1 : known;
}

function retransmissionsOf(input: SlotInput, rules: BlockRules, beams: string[]): Retransmission[] {
  const { users = [], config, gains } = input;
  const retransmissions: Retransmission[] = [];
  for (let row = 0; row < users.length; row++) {
    const user = users[row];
    const width = user.retransmit || (user.retransmitPrbs ?? 0) / (rules.grid?.usualPrbs ?? 1);
    if (width === 0) continue;
    retransmissions.push({
      row,
      width,
      powerBudget: user.powerBudget ?? config.powerBudget,
      mostPower: mostPowerOf(user, gains.subcarrierCount),
      beam: beamOf(user, beams),
      snr: snrOf(input, [row], floats(1).fill(scaleOf(input, rules, row))),
    });
  }
  return retransmissions;
}

const leastNatsAt = (gain: number): number => (1 - 1e-6) * Math.log1p(LEAST_CQI_SINR * gain);
const PLAIN_LEAST_NATS = leastNatsAt(1);

/** With its first bearer, k. */
function phoneOf(
  input: SlotInput,
  rules: BlockRules,
  row: number,
  past: PhoneMemory,
  beams: string[],
  k: number,
): Phone {
  const { config, gains, users } = input;
  const user = users?.[row] ?? NO_SPEC;
  let roomKbps = (user.flows && user.limitKbps) ?? Infinity;
  for (let i = 0; user.flows && i < user.flows.length; i++) roomKbps -= past.bearers[i].accumulatedKbps;
  const layers = rules.grid?.isPrecoded ? 1 : (user.layers ?? 1);
  const gain = offsetGainOf(past);
  return {
    layers,
    mostPower: mostPowerOf(user, gains.subcarrierCount),
    leastNats: gain === 1 ? PLAIN_LEAST_NATS : leastNatsAt(gain),
    minMcs: user.minMcs ?? 0,
    maxMcs: user.maxMcs ?? Infinity,
    beam: beamOf(user, beams),
    risk: undefined,
    row,
    bearers: [k],
    powerBudget: user.powerBudget ?? config.powerBudget,
    roomKbps: Math.max(0, roomKbps) * config.windowSlots,
    needsProbe: (user.reportAgeMs ?? 0) > (config.probeAfterMs ?? Infinity),
    rateScale: layers,
    supply: past.supply,
  };
}

/** The phones of these rows, and their channels. `memory` is the slot's own copy, which learns their reports. */
export function observePhones(
  input: SlotInput,
  time: SlotTime,
  rules: BlockRules,
  memory: CellMemory,
  bearers: readonly Bearer[],
  rows: readonly number[],
): Pick<Observation, 'phones' | 'snr' | 'isPlain' | 'retransmissions' | 'givenMeanSnr'> {
  const { config, gains, users } = input;
  checkShape(input);
  if (rows.length < gains.userCount) checkGains(gains, 0);
  const beams: string[] = [];
  const phones: Phone[] = [];
  for (let k = 0; k < bearers.length; k++) {
    const p = bearers[k].phone;
    if (p < phones.length) phones[p].bearers.push(k);
    else phones.push(phoneOf(input, rules, rows[p], memory.phones[rows[p]], beams, k));
  }
  const scales = floats(rows.length);
  let hasAges = false;
  for (let p = 0; p < rows.length; p++) {
    const past = memory.phones[rows[p]];
    // A forecast is learned from the reports as they are, and gets its offset afterwards.
    scales[p] = scaleOf(input, rules, rows[p]) * (past.link ? 1 : offsetGainOf(past));
    hasAges ||= past.link !== undefined;
  }
  const snr = snrOf(input, rows, scales);
  if (hasAges) forecastPhones(input, time, memory, phones, bearers, snr);
  const isEven = rules.slotShare === 1 && (config.specialSlotShare ?? 1) === 1 && !rules.grid?.prbs;
  const isPlain = isEven && !config.mimo && !(hasAges && config.nr) && !users?.some(hasPhoneFields);
  return {
    phones,
    snr,
    isPlain,
    retransmissions: isPlain ? [] : retransmissionsOf(input, rules, beams),
    // A stated mean is of the plain gains, so under layers and uneven slots the mean is learned.
    givenMeanSnr: isPlain ? givenMeanSnrOf(config, rows, scales) : undefined,
  };
}
