import { grouped, invalid, Refusal } from '../../model/errors.js';
import { listOf, sum } from '../../model/vectors.js';

/** A cell small enough for equation (2). Every link follows the same Markov chain, independently. */
export interface QuantisedCell {
  subcarrierCount: number;
  windowSlots: number;
  subcarrierBandwidthHz: number;
  /** The chain's states, as the bit/s/Hz that a subcarrier carries at a power of P/N. */
  efficiencies: number[];
  /** transitions[i][j]: the chance that state i is followed by state j. */
  transitions: number[][];
  /** The chance of each state in the window's first slot. */
  initial: number[];
  /**
   * Rates are multiples of this many bit/s/Hz. Under equal power, when it divides every efficiency, nothing is lost.
   */
  efficiencyStep: number;
  powerMode: 'adaptive' | 'equal';
  /** Per user: the utility of a window average in kbit/s. */
  utilities: ((kbps: number) => number)[];
}

export interface CausalOptimum {
  /** E[V_1(H_1, 0)]: the expected utility per window of the best causal policy. */
  utility: number;
  /** Z_H^(N·K) · Z_R^K. */
  stateCount: number;
}

export const MAX_STATES = 20_000_000;
const MAX_OPERATIONS = 2e10;

function checkCell({ efficiencies, transitions, initial, ...cell }: QuantisedCell): void {
  const counts = {
    subcarrierCount: cell.subcarrierCount,
    windowSlots: cell.windowSlots,
    'utilities.length': cell.utilities.length,
  };
  for (const [name, count] of Object.entries(counts)) {
    if (!(Number.isInteger(count) && count >= 1))
      throw invalid(`${name} is ${count}; it must be a whole number, at least 1`);
  }
  if (!(cell.efficiencyStep > 0 && cell.subcarrierBandwidthHz > 0))
    throw invalid('efficiencyStep and subcarrierBandwidthHz must be above 0');
  if (!efficiencies.every((efficiency) => efficiency >= 0 && efficiency <= 30))
    throw invalid('each efficiency must be from 0 to 30 bit/s/Hz');
  const isLaw = (row: number[]): boolean =>
    row.length === efficiencies.length && row.every((p) => p >= 0) && Math.abs(sum(row) - 1) < 1e-9;
  if (transitions.length !== efficiencies.length || ![initial, ...transitions].every(isLaw)) {
    throw invalid(
      `initial and each of the ${efficiencies.length} rows of transitions must hold ${efficiencies.length} probabilities that add up to 1`,
    );
  }
}

/** The rate steps that a subcarrier can carry in each state, with the power that each costs in shares of P/N. */
function loadings({
  efficiencies,
  efficiencyStep,
  powerMode,
  subcarrierCount,
}: QuantisedCell): { steps: number; power: number }[][] {
  return efficiencies.map((efficiency) => {
    if (powerMode === 'equal') return [{ steps: Math.floor(efficiency / efficiencyStep + 1e-9), power: 1 }];
    const snr = 2 ** efficiency - 1;
    const most = Math.floor(Math.log2(1 + subcarrierCount * snr) / efficiencyStep + 1e-9);
    return listOf(most + 1, (steps) => ({ steps, power: steps === 0 ? 0 : (2 ** (steps * efficiencyStep) - 1) / snr }));
  });
}

/** The additions to S that a channel state allows and that no other beats, each as an offset into the table of S. */
function actions(
  cell: QuantisedCell,
  options: ReturnType<typeof loadings>,
  channel: number,
  strides: number[],
): number[] {
  let leastPower = new Map([[0, 0]]);
  let digits = channel;
  for (let n = 0; n < cell.subcarrierCount; n++) {
    const next = new Map<number, number>();
    for (const stride of strides) {
      for (const { steps, power } of options[digits % options.length]) {
        for (const [offset, spent] of leastPower) {
          const total = spent + power;
          if (total <= cell.subcarrierCount + 1e-9 && total < (next.get(offset + steps * stride) ?? Infinity))
            next.set(offset + steps * stride, total);
        }
      }
      digits = Math.floor(digits / options.length);
    }
    leastPower = next;
  }
  return [...leastPower.keys()].filter((offset) => !strides.some((stride) => leastPower.has(offset + stride)));
}

/** Replaces values[H][S] by E[values[H′][S] | H], one link at a time, since links are independent. */
function expectNext(values: Float64Array, transitions: number[][], linkCount: number, rateStates: number): void {
  const levels = transitions.length;
  const before = new Float64Array(levels);
  for (let link = 0, stride = rateStates; link < linkCount; link++, stride *= levels) {
    for (let block = 0; block < values.length; block += stride * levels) {
      for (let at = block; at < block + stride; at++) {
        for (let j = 0; j < levels; j++) before[j] = values[at + j * stride];
        for (let i = 0; i < levels; i++) {
          let expected = 0;
          for (let j = 0; j < levels; j++) expected += transitions[i][j] * before[j];
          values[at + i * stride] = expected;
        }
      }
    }
  }
}

function tooLarge(what: string, log10Count: number, limit: number): Refusal {
  const count = log10Count < 15 ? grouped(Math.round(10 ** log10Count)) : `about 10^${Math.round(log10Count)}`;
  return new Refusal(
    'too-large',
    `this cell needs ${count} ${what}, and the limit is ${grouped(limit)}; use fewer users, subcarriers, levels or slots, or a larger step`,
  );
}

/** Equation (2), by backward induction: V_t(H, S) = max over allocations of E[V_{t+1}(H′, S + R/T) | H]. */
export function solveDynamicProgramme(cell: QuantisedCell): CausalOptimum {
  checkCell(cell);
  const { utilities, windowSlots, subcarrierCount, efficiencies } = cell;
  const linkCount = utilities.length * subcarrierCount;
  // One subcarrier's rate is concave in power, so a slot carries the most with every state at its best and equal power.
  const slotSteps = Math.floor((subcarrierCount * Math.max(...efficiencies)) / cell.efficiencyStep + 1e-9);
  const rateLevels = windowSlots * slotSteps + 2;
  const log10States = linkCount * Math.log10(efficiencies.length) + utilities.length * Math.log10(rateLevels);
  if (log10States > Math.log10(MAX_STATES)) throw tooLarge('states', log10States, MAX_STATES);
  const channelStates = efficiencies.length ** linkCount;
  const rateStates = rateLevels ** utilities.length;
  const choices = Math.min(
    (slotSteps + 1) ** (utilities.length - 1),
    cell.powerMode === 'equal' ? utilities.length ** subcarrierCount : Infinity,
  );
  const operations =
    channelStates * (rateStates + slotSteps ** 2) * windowSlots * (choices + linkCount * efficiencies.length);
  if (operations > MAX_OPERATIONS)
    throw tooLarge(
      `operations on its ${grouped(channelStates * rateStates)} states`,
      Math.log10(operations),
      MAX_OPERATIONS,
    );

  const strides = utilities.map((_, k) => rateLevels ** k);
  const stepsOf = (state: number, k: number): number => Math.floor(state / strides[k]) % rateLevels;
  const stepKbps = (cell.efficiencyStep * cell.subcarrierBandwidthHz) / 1000 / windowSlots;
  const values = new Float64Array(channelStates * rateStates);
  const mostSteps = new Int32Array(rateStates);
  for (let state = 0; state < rateStates; state++) {
    for (const [k, utility] of utilities.entries()) {
      values[state] += utility(stepsOf(state, k) * stepKbps);
      mostSteps[state] = Math.max(mostSteps[state], stepsOf(state, k));
    }
  }
  for (let channel = 1; channel < channelStates; channel++) values.copyWithin(channel * rateStates, 0, rateStates);

  const options = loadings(cell);
  for (let slot = windowSlots - 1; slot >= 0; slot--) {
    for (let channel = 0; channel < channelStates; channel++) {
      const offsets = actions(cell, options, channel, strides);
      // In place: an action only leads to states that this pass has yet to reach.
      for (let state = 0, at = channel * rateStates; state < rateStates; state++, at++) {
        if (mostSteps[state] > slot * slotSteps) continue;
        let best = values[at];
        for (const offset of offsets) best = Math.max(best, values[at + offset]);
        values[at] = best;
      }
    }
    expectNext(values, slot > 0 ? cell.transitions : efficiencies.map(() => cell.initial), linkCount, rateStates);
  }
  return { utility: values[0], stateCount: channelStates * rateStates };
}
