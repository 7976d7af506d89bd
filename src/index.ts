export type { CellState } from './cells/cell.js';
export type { ExchangeAllocation, ExchangeAnswer, Quote } from './cells/exchanges.js';
export type { CellConfig, SlotAnswer, UserId } from './cells/requests.js';
export { type ClientOptions, type RemoteCell, SlotwiseClient, SlotwiseError } from './client.js';
export type { PlanAnswer, Problem } from './http/schemas/answers.js';
export type { Config } from './http/schemas/config.js';
export type {
  ExchangeRequest,
  Gain,
  GainMatrix,
  PlanRequest,
  RoundRequest,
  SlotRequest,
} from './http/schemas/requests.js';
export type { UtilitySpec } from './model/config.js';
export { Refusal } from './model/errors.js';
export type { GainUnit } from './model/gains.js';
export { utilityAt } from './model/utility.js';
export type { Plan } from './policies/plan-window.js';
export { userDemand } from './policies/price-exchange.js';
export { listPolicies, type PlanPolicyId, type PolicyId } from './policies/table.js';
export { allocate, plan, Scheduler } from './scheduler.js';
export { type ChannelSpec, generateSlots, PAPER_CHANNEL } from './simulation/channels.js';
export { type CausalOptimum, type QuantisedCell, solveDynamicProgramme } from './solver/dynamic-programme.js';
export type { DemandReport } from './solver/reported-demand.js';
