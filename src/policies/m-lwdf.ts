import { smoothedRatesKbps } from '../planning/memory/smoothed-rates.js';
import { weightedDelays } from '../planning/queues/weighted-delays.js';
import { serveByWeight } from '../solver/rounding/rounding.js';
import type { CausalPolicy } from './policy.js';

/** A weight of a·W/R̄, or 1/R̄ with no deadline. Andrews et al., IEEE Commun. Mag. 39(2), 2001. */
export const mLwdf: CausalPolicy = {
  description: 'Baseline: modified largest weighted delay first. It ignores the utility curve',
  schedule(context) {
    const weights = smoothedRatesKbps(context);
    weightedDelays(context).forEach((delay = 1, k) => {
      weights[k] = (context.users[k].weight * delay) / (weights[k] || Infinity);
    });
    return { iterations: 1, converged: true, valuation: serveByWeight(context.assignment, weights) };
  },
};
