import type { Direction, RadioConfig } from '../model/config.js';
import { invalid } from '../model/errors.js';
import { disGreedy } from './dis-greedy.js';
import { disNc } from './dis-nc.js';
import { disPrediction } from './dis-prediction.js';
import { expPf } from './exp-pf.js';
import { hindsight } from './hindsight.js';
import { lookahead } from './lookahead.js';
import { mLwdf } from './m-lwdf.js';
import { maxRate } from './max-rate.js';
import type { CausalPolicy, PlanPolicy, Policy } from './policy.js';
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
  'm-lwdf': mLwdf,
  'exp-pf': expPf,
});

export type PolicyId = keyof typeof CAUSAL_POLICIES;
export const POLICY_IDS = Object.keys(CAUSAL_POLICIES) as PolicyId[];

export const PLAN_POLICIES = { hindsight, 'dis-nc': disNc } satisfies Record<string, PlanPolicy>;

export type PlanPolicyId = keyof typeof PLAN_POLICIES;
export const PLAN_POLICY_IDS = Object.keys(PLAN_POLICIES) as PlanPolicyId[];

export function servesDirection(policy: Policy, direction: Direction | undefined): boolean {
  return direction !== 'uplink' || !policy.isDownlinkOnly;
}

export function checkDirection(id: string, policy: Policy, { direction }: RadioConfig): void {
  if (servesDirection(policy, direction)) return;
  throw invalid(
    `the policy ${id} cannot serve the uplink, since the paper has one power budget; use ${id in PLAN_POLICIES ? 'hindsight' : 'lookahead or a baseline'}`,
  );
}

export function listPolicies(): { id: string; description: string; causal: boolean }[] {
  return Object.entries({ ...CAUSAL_POLICIES, ...PLAN_POLICIES }).map(([id, { description }]) => ({
    id,
    description,
    causal: id in CAUSAL_POLICIES,
  }));
}
