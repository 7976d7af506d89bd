import type { ChannelModel, FadingType } from '../../model/config.js';
import { clamp, listOf, numbers } from '../../model/vectors.js';
import { floats, zeros } from '../scratch.js';
import { ATOM_COUNT, deposit, type GainLaw, gainVariance } from './gain-law.js';

/** Estimates average over this many slots, once that many have been seen. */
const MEMORY_SLOTS = 96;
/** A user's mean is averaged only for as long as this relative error needs, because real means drift. */
const MEAN_ERROR = 0.05;
/** Subcarriers per user that are followed from slot to slot, to measure how fast they fade. */
export const PROBE_COUNT = 12;
const SHAPE_SAMPLES = 256;
const AMPLITUDE_STEP = 0.14;
/** Assumed until two slots have been seen. */
const FIRST_CORRELATION = 0.5;

export interface LinkHistory {
  meanSnr: number;
  slotsSeen: number;
  probes: number[];
}

/** Pooled over users, each as a ratio to its own mean, so its size depends on neither N nor T. */
export interface FadingHistory {
  slotsSeen: number;
  shape: number[];
  variance: number;
  /** Mean square change of a probe in one slot, and of its distance from the mean. */
  change: number;
  probeVariance: number;
  /** Mean square of ln(a slot's band average / the mean). */
  bandVariance: number;
}

export function newFadingHistory(): FadingHistory {
  return { slotsSeen: 0, shape: [], variance: 0, change: 0, probeVariance: 0, bandVariance: 0 };
}

export function bandMeans(snr: Float64Array, userCount: number): Float64Array {
  const means = zeros(userCount);
  // Four columns at a time, which spares three in four of the stores.
  const [step, count] = [4 * userCount, snr.length];
  const whole = count - (count % step);
  for (let column = 0; column < whole; column += step)
    for (let k = 0, at = column; k < userCount; k++, at++)
      means[k] += snr[at] + snr[at + userCount] + (snr[at + 2 * userCount] + snr[at + 3 * userCount]);
  for (let column = whole; column < count; column += userCount)
    for (let k = 0; k < userCount; k++) means[k] += snr[column + k];
  for (let k = 0; k < userCount; k++) means[k] *= userCount / count;
  return means;
}

/** Learns from a slot. Updates `links` and returns the new history. No array in either is changed in place. The law's shape moves slowly, so a slot that makes no forecast may skip it. */
export function observe(
  past: FadingHistory,
  links: readonly LinkHistory[],
  snr: Float64Array,
  withShape: boolean = true,
): FadingHistory {
  const userCount = links.length;
  const subcarrierCount = snr.length / userCount;
  const bands = bandMeans(snr, userCount);
  const probeCount = Math.min(PROBE_COUNT, subcarrierCount);
  const probeStride = Math.floor(subcarrierCount / probeCount) * userCount;
  const meanSlots = clamp(Math.round(past.bandVariance / independence(past) / MEAN_ERROR ** 2), 4, MEMORY_SLOTS);
  let change = 0;
  let probeVariance = 0;
  let bandVariance = 0;
  let followed = 0;
  for (let k = 0; k < userCount; k++) {
    const link = links[k];
    // A slot with no report says nothing of the link.
    if (bands[k] === 0) continue;
    const jump = link.slotsSeen > 0 ? Math.log(bands[k] / link.meanSnr) ** 2 : 0;
    const moved = past.slotsSeen > 4 && jump > 25 * past.bandVariance + 0.01;
    link.slotsSeen = moved ? 1 : Math.min(meanSlots, link.slotsSeen + 1);
    link.meanSnr = link.slotsSeen === 1 ? bands[k] : link.meanSnr + (bands[k] - link.meanSnr) / link.slotsSeen;
    const probes = numbers(probeCount);
    for (let i = 0; i < probeCount; i++) probes[i] = snr[i * probeStride + k];
    if (link.probes.length === probeCount) {
      followed++;
      bandVariance += Math.min(jump, 10);
      for (let i = 0; i < probeCount && !moved; i++) {
        const now = probes[i] / link.meanSnr - 1;
        const before = link.probes[i] / link.meanSnr - 1;
        change += (now - before) * (now - before);
        probeVariance += now * now + before * before;
      }
    }
    link.probes = probes;
  }
  const { shape, variance } = withShape ? observeShape(past, links, snr, bands) : past;
  const slotsSeen = Math.min(2 ** 52, past.slotsSeen + 1);
  const rate = followed > 0 ? 1 / clamp(past.slotsSeen, 1, MEMORY_SLOTS) : 0;
  const blend = (old: number, total: number): number => old + rate * (total / Math.max(1, followed) - old);
  return {
    slotsSeen,
    shape,
    variance,
    change: blend(past.change, change),
    probeVariance: blend(past.probeVariance, probeVariance),
    bandVariance: blend(past.bandVariance, bandVariance),
  };
}

function observeShape(
  past: FadingHistory,
  links: readonly LinkHistory[],
  snr: Float64Array,
  bands: Float64Array,
): Pick<FadingHistory, 'shape' | 'variance'> {
  const userCount = links.length;
  const subcarrierCount = snr.length / userCount;
  const stride = clamp(
    Math.floor(snr.length / (past.slotsSeen < 4 ? 8 * SHAPE_SAMPLES : SHAPE_SAMPLES)),
    1,
    subcarrierCount,
  );
  const counts = zeros(ATOM_COUNT);
  let samples = 0;
  let squares = 0;
  for (let n = past.slotsSeen % stride; n < subcarrierCount; n += stride) {
    for (let k = 0; k < userCount; k++) {
      if (bands[k] === 0) continue;
      const gain = snr[n * userCount + k] / links[k].meanSnr;
      deposit(counts, 0, AMPLITUDE_STEP, gain, 1);
      squares += (gain - 1) * (gain - 1);
      samples++;
    }
  }
  if (samples === 0) return { shape: past.shape, variance: past.variance };
  const rate = past.shape.length === 0 ? 1 : 1 / Math.min(MEMORY_SLOTS, past.slotsSeen + 1);
  return {
    shape: listOf(ATOM_COUNT, (a) => (1 - rate) * (past.shape[a] ?? 0) + (rate * counts[a]) / samples),
    variance: past.variance + rate * (squares / samples - past.variance),
  };
}

/** The correlation of gains over one slot. */
export function learnedCorrelation(history: FadingHistory): number {
  if (history.slotsSeen < 2) return FIRST_CORRELATION;
  return history.probeVariance > 0 ? clamp(1 - history.change / history.probeVariance, 0, 1) : 1;
}

/** What one slot is worth, as a share of an independent one. */
function independence(history: FadingHistory): number {
  const correlation = Math.min(0.999, learnedCorrelation(history));
  return (1 - correlation) / (1 + correlation);
}

export function learnedLaw(history: FadingHistory): GainLaw {
  const masses = zeros(ATOM_COUNT);
  masses.set(history.shape);
  return { amplitudeStep: AMPLITUDE_STEP, masses };
}

/** The model as given, with what is left out fitted to the history. */
export function fittedModel(history: FadingHistory, given: ChannelModel = {}): { type: FadingType; rho: number } {
  const correlation = learnedCorrelation(history);
  const misfit = (type: FadingType): number =>
    Math.abs(history.variance - gainVariance(type, given.rho ?? correlation));
  const type = given.type ?? (misfit('markov') < 0.5 * misfit('rayleigh') ? 'markov' : 'rayleigh');
  const rho = type === 'markov' ? correlation : Math.sqrt(correlation);
  // Rounded, more finely near 1, so that slots share tabulated laws.
  return { type, rho: given.rho ?? 1 - (Math.round(32 * Math.sqrt(1 - rho)) / 32) ** 2 };
}

/**
 * Each user's mean SNR. Differences that noise alone explains are shrunk away, so that like users are planned alike.
 */
export function learnedMeans(history: FadingHistory, links: readonly LinkHistory[]): Float64Array {
  const means = floats(links.length);
  let [count, centre, squares] = [0, 0, 0];
  for (let k = 0; k < links.length; k++) {
    means[k] = Math.log(links[k].meanSnr);
    if (links[k].meanSnr === 0) continue;
    count++;
    centre += means[k];
    squares += means[k] * means[k];
  }
  centre /= count;
  const spread = (squares - count * centre * centre) / (count - 1);
  for (let k = 0; k < links.length; k++) {
    const independentSlots = Math.max(1, links[k].slotsSeen * independence(history));
    const shrink = count > 3 && spread > 1e-12 ? Math.min(1, history.bandVariance / independentSlots / spread) : 0;
    means[k] = links[k].meanSnr > 0 ? Math.exp(means[k] + shrink * (centre - means[k])) : 0;
  }
  return means;
}
