import type { Bearer } from '../../model/bearers.js';
import type { UserSpec } from '../../model/config.js';
import type { CellMemory } from '../../model/memory.js';
import { curveOf, isUsefulRate } from '../../model/utility.js';
import { clamp, listOf, numbers } from '../../model/vectors.js';
import type { Allocation } from '../../planning/allocate/allocate.js';
import { isGuaranteeMet } from '../../planning/guarantees.js';
import type { Observation } from '../../planning/observation.js';
import type { Worth } from '../../planning/worth.js';
import { integersOf } from '../../solver/scratch.js';

export interface FlowAnswer {
  id: string | number;
  bits: number;
  accumulatedKbps: number;
  utility: number;
  served?: boolean;
  targetKbps?: number;
  markProbability?: number;
  guaranteeMet?: boolean;
}

/** The fields of an answer that have a value for each row. */
export interface RowFigures {
  ratesKbps: number[];
  accumulatedRatesKbps: number[];
  utilities: number[];
  served: boolean[] | undefined;
  targetRatesKbps: number[] | undefined;
  markProbabilities: number[] | undefined;
  guaranteesMet: boolean[] | undefined;
  flows: FlowAnswer[][] | undefined;
}

/** A radio's queue waits for good slots, so the few milliseconds at which a wired queue marks would stall every call. */
const [FIRST_MARK_MS, FULL_MARK_MS] = [20, 60];

/** The share of an L4S bearer's packets to mark, for a policy that does not steer its senders. */
function markByAge({ ecn, ageMs }: Bearer): number {
  return ecn ? clamp((ageMs - FIRST_MARK_MS) / (FULL_MARK_MS - FIRST_MARK_MS), 0, 1) : 0;
}

/** A row's rate, S, utility and target are the sums of its bearers'. It is served if any is, and met if all are. */
export function rowFiguresOf(
  users: readonly UserSpec[],
  observation: Observation,
  worth: Worth,
  allocation: Allocation,
  memory: CellMemory,
): RowFigures {
  const { config, phones, bearers } = observation;
  const { guarantees = observation.guarantees } = worth;
  const zeros = (): number[] => numbers(users.length);
  const [ratesKbps, accumulatedRatesKbps, utilities] = [zeros(), zeros(), zeros()];
  const served = worth.served && listOf(users.length, () => false);
  const targetRatesKbps = worth.targetsKbps && zeros();
  const markProbabilities = users.some(({ ecn, flows }) => ecn || flows?.some((flow) => flow.ecn))
    ? zeros()
    : undefined;
  const guaranteesMet = guarantees && listOf(users.length, () => true);
  const flows = users.some((user) => user.flows) ? listOf(users.length, (): FlowAnswer[] => []) : undefined;
  const phoneOf = integersOf(users.length, -1);
  for (let p = 0; p < phones.length; p++) phoneOf[phones[p].row] = p;
  for (let row = 0; row < users.length; row++) {
    const user = users[row];
    const places = phoneOf[row] < 0 ? undefined : phones[phoneOf[row]].bearers;
    for (let flow = 0; flow < (user.flows?.length ?? 1); flow++) {
      // An idle bearer has no place in the slot.
      let k = -1;
      for (let i = 0; places && i < places.length; i++) if (bearers[places[i]].flow === flow) k = places[i];
      const after = memory.phones[row].bearers[flow];
      const { accumulatedKbps } = after;
      let utility = k < 0 ? 0 : bearers[k].weight * after.utility;
      let isServed = k >= 0 && (worth.served?.[k] ?? false);
      if (k < 0 && accumulatedKbps > 0) {
        const spec = user.flows?.[flow] ?? user;
        const curve = curveOf(spec.utility ?? user.utility ?? config.utility);
        utility = (spec.weight ?? user.weight ?? 1) * curve.value(accumulatedKbps);
        isServed = isUsefulRate(curve, accumulatedKbps);
      }
      const kbps = k < 0 ? 0 : allocation.ratesKbps[k];
      const targetKbps = k < 0 ? 0 : (worth.targetsKbps?.[k] ?? 0);
      const mark = k < 0 || !markProbabilities ? 0 : (worth.markProbabilities?.[k] ?? markByAge(bearers[k]));
      const isMet = k < 0 || !guarantees || isGuaranteeMet(observation, bearers[k], after, guarantees.kept[k]);
      ratesKbps[row] += kbps;
      accumulatedRatesKbps[row] += accumulatedKbps;
      utilities[row] += utility;
      if (served) served[row] ||= isServed;
      if (targetRatesKbps) targetRatesKbps[row] += targetKbps;
      if (markProbabilities) markProbabilities[row] = Math.max(markProbabilities[row], mark);
      if (guaranteesMet) guaranteesMet[row] &&= isMet;
      if (!user.flows) continue;
      flows?.[row].push({
        id: user.flows[flow].id,
        // To a millionth, so that a whole number of bits is one.
        bits: Math.round(1e6 * kbps * config.slotDurationMs) / 1e6,
        accumulatedKbps,
        utility,
        served: served && isServed,
        targetKbps: targetRatesKbps && targetKbps,
        markProbability: markProbabilities && mark,
        guaranteeMet: guaranteesMet && isMet,
      });
    }
  }
  return {
    ratesKbps,
    accumulatedRatesKbps,
    utilities,
    served,
    targetRatesKbps,
    markProbabilities,
    guaranteesMet,
    flows,
  };
}
