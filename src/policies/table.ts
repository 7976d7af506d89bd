import { disGreedy } from './dis-greedy.js';
import { disPrediction } from './dis-prediction.js';
import { lookahead } from './lookahead.js';
import { maxRate } from './max-rate.js';
import type { CausalPolicy } from './policy.js';
import { proportionalFair } from './proportional-fair.js';
import { roundRobin } from './round-robin.js';

/** Routes, schemas, the command line and the dashboard all read these tables. */
export const CAUSAL_POLICIES = {
  lookahead,
  'dis-prediction': disPrediction,
  'dis-greedy': disGreedy,
  'proportional-fair': proportionalFair,
  'max-rate': maxRate,
  'round-robin': roundRobin,
} satisfies Record<string, CausalPolicy>;

export type PolicyId = keyof typeof CAUSAL_POLICIES;
export const POLICY_IDS = Object.keys(CAUSAL_POLICIES) as PolicyId[];
