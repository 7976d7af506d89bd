import { serveByWeight } from '../solver/rounding/rounding.js';
import { floats } from '../solver/scratch.js';
import type { CausalPolicy } from './policy.js';

/** Each subcarrier to its best user, then water-filling. With equal weights and no backlogs this is the capacity. */
export const maxRate: CausalPolicy = {
  description: 'Baseline: the greatest weighted sum of rates. It ignores the utility curve',
  schedule({ users, assignment }) {
    const weights = floats(users.length);
    for (let k = 0; k < users.length; k++) weights[k] = users[k].weight;
    return { iterations: 1, converged: true, valuation: serveByWeight(assignment, weights) };
  },
};
