import { natsOf } from '../model/link.js';
import { real, record } from '../model/stored.js';
import { clamp } from '../model/vectors.js';
import { finish } from '../solver/rounding/rounding.js';
import { floats } from '../solver/scratch.js';
import type { CausalPolicy } from './policy.js';

const MAX_CREDIT = 2;

interface Turn {
  /** Subcarriers owed. */
  credit: number;
}

/** Deals subcarriers in turn, in proportion to weight, passing over users that cannot use them. Then water-fills. */
export const roundRobin: CausalPolicy<Turn> = {
  description: 'Baseline: subcarriers in turn, by weight, whatever the gains. It ignores the utility curve',
  userState: { fresh: () => ({ credit: 0 }), stored: record({ credit: real(-MAX_CREDIT, MAX_CREDIT) }) },
  schedule({ users, assignment, snr, link, slot, subcarrierCount }, turns) {
    const userCount = users.length;
    const { owners, carriedNats, backlogNats } = assignment;
    const credits = floats(userCount);
    for (let k = 0; k < userCount; k++) credits[k] = turns[k].credit;
    // Ties follow the slot number, so that turns go round for callers that keep no cell. Users come rotated by one a slot.
    const first = ((slot % userCount) * (subcarrierCount - 1)) % userCount;
    for (let n = 0; n < subcarrierCount; n++) {
      const column = n * userCount;
      const canUse = (k: number): boolean => snr[column + k] > 0 && carriedNats[k] < backlogNats[k];
      let totalWeight = 0;
      for (let k = 0; k < userCount; k++) if (canUse(k)) totalWeight += users[k].weight;
      for (let i = 0; i < userCount; i++) {
        const k = (first + i) % userCount;
        if (!canUse(k)) continue;
        credits[k] += users[k].weight / totalWeight;
        if (owners[n] < 0 || credits[k] > credits[owners[n]] + 1e-9) owners[n] = k;
      }
      if (owners[n] < 0) continue;
      credits[owners[n]]--;
      if (assignment.hasBacklogs) carriedNats[owners[n]] += natsOf(link, snr[column + owners[n]]);
    }
    for (let k = 0; k < userCount; k++) turns[k].credit = clamp(credits[k], -MAX_CREDIT, MAX_CREDIT);
    const level = floats(userCount).fill(1);
    if (assignment.hasBacklogs) assignment.fill(level, true);
    finish(assignment, level);
    return { iterations: 1, converged: true };
  },
};
