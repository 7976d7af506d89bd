import { clamp, mean } from '../model/vectors.js';
import { smoothedRatesKbps } from '../planning/memory/smoothed-rates.js';
import { weightedDelays } from '../planning/queues/weighted-delays.js';
import { serveByWeight } from '../solver/rounding/rounding.js';
import type { CausalPolicy } from './policy.js';

/** It keeps a queue that is hours old from overflowing the weights. */
const MAX_EXPONENT = 60;

/**
 * A weight of exp((a·W − mean a·W)/(1 + √mean a·W))/R̄, or 1/R̄ with no deadline. Rhee, Holtzman and Kim, VTC 2003.
 */
export const expPf: CausalPolicy = {
  description:
    'Baseline: the exponential rule for deadlines, and proportional fairness for the rest. It ignores the utility curve',
  schedule(context) {
    const weights = smoothedRatesKbps(context);
    const delays = weightedDelays(context);
    const centre = mean(delays.filter((delay) => delay !== undefined));
    delays.forEach((delay, k) => {
      const exponent =
        delay === undefined ? 0 : clamp((delay - centre) / (1 + Math.sqrt(centre)), -MAX_EXPONENT, MAX_EXPONENT);
      weights[k] = (context.users[k].weight * Math.exp(exponent)) / (weights[k] || Infinity);
    });
    return { iterations: 1, converged: true, valuation: serveByWeight(context.assignment, weights) };
  },
};
