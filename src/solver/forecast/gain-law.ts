import type { FadingType } from '../../model/config.js';
import { listOf } from '../../model/vectors.js';

/** A distribution of gain over its mean is held as masses on this many atoms, evenly spaced in amplitude from 0. */
export const ATOM_COUNT = 41;
/** Conditional laws are tabulated for this many present amplitudes, over the atoms' range. */
export const ROW_COUNT = 121;
const MAX_CACHED_LAWS = 256;

export interface GainLaw {
  /** Atom a is the gain (a·amplitudeStep)². */
  amplitudeStep: number;
  /** [row][atom]. A law that does not depend on the present gain has one row. */
  masses: Float64Array;
}

/** Splits a mass between the two atoms around a gain, so that the mean is kept. */
export function deposit(masses: Float64Array, row: number, amplitudeStep: number, gain: number, mass: number): void {
  const scaled = gain / (amplitudeStep * amplitudeStep);
  const atom = Math.min(ATOM_COUNT - 2, Math.sqrt(scaled)) | 0;
  const upper = Math.min(1, (scaled - atom * atom) / (2 * atom + 1));
  masses[row * ATOM_COUNT + atom] += mass * (1 - upper);
  masses[row * ATOM_COUNT + atom + 1] += mass * upper;
}

export function rowOf(law: GainLaw, presentGain: number): number {
  const last = law.masses.length / ATOM_COUNT - 1;
  return Math.min(last, Math.round((Math.sqrt(presentGain) / law.amplitudeStep / (ATOM_COUNT - 1)) * last));
}

/** The correlation of |H|² over one slot. */
export function gainCorrelation(type: FadingType, rho: number): number {
  return type === 'markov' ? rho : rho * rho;
}

/** The variance of gain over its mean. */
export function gainVariance(type: FadingType, rho: number): number {
  return type === 'markov' ? (1 - rho) / (1 + rho) : 1;
}

type Points = { gain: number; mass: number }[];

function normalised(points: Points): Points {
  const total = points.reduce((all, { mass }) => all + mass, 0);
  return points.map(({ gain, mass }) => ({ gain, mass: mass / total }));
}

/** Exp(1), by the midpoint rule in amplitude. */
const EXPONENTIAL: Points = normalised(
  listOf(64, (i) => {
    const amplitude = (i + 0.5) / 16;
    return { gain: amplitude ** 2, mass: amplitude * Math.exp(-(amplitude ** 2)) };
  }),
);

/** The law of a + scale·b for independent a and b, on an even grid. */
function added(a: Points, b: Points, scale: number): Points {
  const bins = 160;
  const low = a[0].gain + scale * b[0].gain;
  const width = (a[a.length - 1].gain + scale * b[b.length - 1].gain - low) / (bins - 1);
  if (!(width > 0)) return [{ gain: low, mass: 1 }];
  const masses = new Float64Array(bins + 1);
  for (const x of a) {
    for (const y of b) {
      const position = (x.gain + scale * y.gain - low) / width;
      const bin = Math.floor(position);
      masses[bin] += x.mass * y.mass * (bin + 1 - position);
      masses[bin + 1] += x.mass * y.mass * (position - bin);
    }
  }
  return normalised(
    listOf(bins, (i) => ({ gain: low + i * width, mass: masses[i] })).filter(({ mass }) => mass > 1e-9),
  );
}

/** (1 − ρ)·Σ ρ^i·v_i over `lag` slots: what the paper's recursion adds to ρ^lag·g, at a mean gain of 1. */
export function markovInnovation(rho: number, lag: number): Points {
  if (lag === Infinity) return markovInnovation(rho, 2 ** Math.ceil(Math.log2(10 / (1 - rho))));
  if (lag === 1) return EXPONENTIAL.map(({ gain, mass }) => ({ gain: (1 - rho) * gain, mass }));
  if (lag % 2 === 1) return added(markovInnovation(rho, 1), markovInnovation(rho, lag - 1), rho);
  const half = markovInnovation(rho, lag / 2);
  return added(half, half, rho ** (lag / 2));
}

function tabulate(type: FadingType, rho: number, lag: number): GainLaw {
  const stationary = lag === Infinity;
  const spread = Math.max(0.25, Math.sqrt(gainVariance(type, rho)));
  const amplitudeStep = Math.sqrt(1 + 13 * spread) / (ATOM_COUNT - 1);
  const rows = stationary ? 1 : ROW_COUNT;
  const masses = new Float64Array(rows * ATOM_COUNT);
  const kept = stationary ? 0 : rho ** lag;
  const innovation = type === 'markov' ? markovInnovation(rho, lag) : [];
  const cosines = listOf(12, (i) => Math.cos((Math.PI * (i + 0.5)) / 12));
  for (let row = 0; row < rows; row++) {
    const amplitude = (row * amplitudeStep * (ATOM_COUNT - 1)) / (ROW_COUNT - 1);
    for (const { gain, mass } of innovation) deposit(masses, row, amplitudeStep, kept * amplitude ** 2 + gain, mass);
    if (type === 'markov') continue;
    // Rician: |ρ^lag·H + z|², with z complex normal, by its magnitude and its angle to H.
    const direct = kept * amplitude;
    for (const { gain, mass } of EXPONENTIAL) {
      const scattered = Math.sqrt((1 - kept * kept) * gain);
      for (const cosine of cosines) {
        const later = direct * direct + scattered * scattered + 2 * direct * scattered * cosine;
        deposit(masses, row, amplitudeStep, later, mass / cosines.length);
      }
    }
  }
  return { amplitudeStep, masses };
}

const cache = new Map<string, GainLaw>();

/**
 * The conditional density of a gain `lag` slots on, given its present value. At a lag of Infinity, the stationary law.
 */
export function conditionalLaw(type: FadingType, rho: number, lag: number): GainLaw {
  const key = `${type} ${rho} ${lag}`;
  let law = cache.get(key);
  if (!law) {
    if (cache.size >= MAX_CACHED_LAWS) cache.clear();
    law = tabulate(type, Math.min(rho, 0.99999), lag);
    cache.set(key, law);
  }
  return law;
}
