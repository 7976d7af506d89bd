import { disGreedy } from './dis-greedy.js';
import { disNc } from './dis-nc.js';
import { disPrediction } from './dis-prediction.js';
import { hindsight } from './hindsight.js';
import { lookahead } from './lookahead.js';
import { maxRate } from './max-rate.js';
import type { CausalPolicy, PlanPolicy } from './policy.js';
import { proportionalFair } from './proportional-fair.js';
import { roundRobin } from './round-robin.js';

/** Keeps the ids, and hides each policy's type of state. */
function tableOf<Id extends string>(policies: Record<Id, CausalPolicy>): Record<Id, CausalPolicy> {
  return policies;
}

/** Routes, schemas, the command line and the dashboard all read these tables. */
export const CAUSAL_POLICIES = tableOf({
  lookahead,
  'dis-prediction': disPrediction,
  'dis-greedy': disGreedy,
  'proportional-fair': proportionalFair,
  'max-rate': maxRate,
  'round-robin': roundRobin,
});

export type PolicyId = keyof typeof CAUSAL_POLICIES;
export const POLICY_IDS = Object.keys(CAUSAL_POLICIES) as PolicyId[];

export const PLAN_POLICIES = { hindsight, 'dis-nc': disNc } satisfies Record<string, PlanPolicy>;

export type PlanPolicyId = keyof typeof PLAN_POLICIES;
export const PLAN_POLICY_IDS = Object.keys(PLAN_POLICIES) as PlanPolicyId[];

export function listPolicies(): { id: string; description: string; causal: boolean }[] {
  return Object.entries({ ...CAUSAL_POLICIES, ...PLAN_POLICIES }).map(([id, { description }]) => ({
    id,
    description,
    causal: id in CAUSAL_POLICIES,
  }));
}
