import { natsOf } from '../model/link.js';
import { real, record } from '../model/stored.js';
import { clamp } from '../model/vectors.js';
import { marketBandOf } from '../planning/markets/market-band.js';
import type { Observation } from '../planning/observation.js';
import type { Valuation } from '../solver/rounding/polish.js';
import { floats, integersOf, zeros } from '../solver/scratch.js';
import type { CausalPolicy } from './policy.js';

const MAX_CREDIT = 2;

/** For a carrier whose rules forbid these turns: stay near their rates, and let whoever has waited the longest go first. */
function nearTurns({ bearers, slot, kbpsPerNat }: Observation, turns: Int32Array, nats: Float64Array): Valuation {
  const [ownKbps, claims] = [nats.map((own) => kbpsPerNat * (own || 1)), floats(bearers.length).fill(0.01)];
  for (const k of turns) if (k >= 0) claims[k]++;
  for (let k = 0; k < bearers.length; k++) claims[k] *= clamp(slot - bearers[k].history.servedSlot, 1, 1000);
  return {
    value: (k, kbps) => (claims[k] * kbps) / (ownKbps[k] + kbps),
    slope: (k, kbps) => (claims[k] * ownKbps[k]) / (ownKbps[k] + kbps) ** 2,
  };
}

/** Subcarriers in turn, in proportion to weight, passing over bearers that cannot use them. `credit` is how many one is owed. */
export const roundRobin: CausalPolicy<{ credit: number }> = {
  description: 'Baseline: subcarriers in turn, by weight, whatever the gains. It ignores the utility curve',
  bearerState: { fresh: () => ({ credit: 0 }), stored: record({ credit: real(-MAX_CREDIT, MAX_CREDIT) }) },
  value(observation, states) {
    const { bearers, slot, subcarrierCount } = observation;
    const { snr, link } = marketBandOf(observation);
    const count = bearers.length;
    const [turns, nats] = [integersOf(subcarrierCount, -1), zeros(count)];
    // Ties follow the slot number, so that turns go round for callers that keep no cell. Users come rotated by one a slot.
    const first = ((slot % count) * (subcarrierCount - 1)) % count;
    for (let n = 0; n < subcarrierCount; n++) {
      const canUse = (k: number): boolean =>
        snr[n * count + k] > 0 && nats[k] * link.kbpsPerNat < bearers[k].backlogKbps;
      let totalWeight = 0;
      for (let k = 0; k < count; k++) if (canUse(k)) totalWeight += bearers[k].weight;
      for (let i = 0; i < count; i++) {
        const k = (first + i) % count;
        if (!canUse(k)) continue;
        states[k].credit += bearers[k].weight / totalWeight;
        if (turns[n] < 0 || states[k].credit > states[turns[n]].credit + 1e-9) turns[n] = k;
      }
      if (turns[n] < 0) continue;
      states[turns[n]].credit--;
      nats[turns[n]] += natsOf(link, snr[n * count + turns[n]]);
    }
    for (const state of states) state.credit = clamp(state.credit, -MAX_CREDIT, MAX_CREDIT);
    return {
      iterations: 1,
      converged: true,
      valuation: nearTurns(observation, turns, nats),
      prices: { kind: 'turns', turns },
    };
  },
};
