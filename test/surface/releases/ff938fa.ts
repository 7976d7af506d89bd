// A program against the first release's library. It names every export with its type, and must compile for ever.
import * as slotwise from 'slotwise';

type Utility =
  | { type: 'sigmoid'; inflectionKbps: number }
  | { type: 'log'; scaleKbps: number }
  | { type: 'logistic'; midpointKbps: number; widthKbps: number }
  | { type: 'table'; points: [number, number][] };
type Policy = 'lookahead' | 'dis-prediction' | 'dis-greedy' | 'proportional-fair' | 'max-rate' | 'round-robin';
type Unit = 'linear' | 'db' | 'amplitude' | 'complex' | 'sinr-db' | 'cqi' | 'cqi-256qam';
type Numbers<Name extends string> = Record<Name, number>;
type Id = string | number;
type Matrix = readonly ArrayLike<number | null | readonly [number, number]>[];

type Radio = Numbers<'powerBudget' | 'subcarrierBandwidthHz' | 'noisePower' | 'interferencePower' | 'windowSlots'> &
  Numbers<'slotDurationMs' | 'snrGapDb' | 'fairness'> & {
    utility: Utility;
    channelModel?: { type?: 'markov' | 'rayleigh'; rho?: number; meanGain?: number | number[] };
    powerMode: 'adaptive' | 'equal';
    maxSpectralEfficiency?: number;
    solver: 'fast' | 'subgradient';
    subgradient: Numbers<'rateTolerance' | 'powerTolerance' | 'maxSteps' | 'stepSize'>;
  };
type Config = Partial<Radio & { policy: Policy }>;
type Channel = { gainUnit?: Unit; config?: Config };
type Users = { users?: (Id | { id?: Id; weight?: number; utility?: Utility; backlogBits?: number })[] };
type Slot = Channel & { gains: Matrix; slot?: number; accumulatedRatesKbps?: number[] };
type SlotIn = Slot & Users & { policy?: Policy };
type PlanIn = Channel &
  Users & { gains: readonly Matrix[]; policy?: 'hindsight' | 'dis-nc'; bound?: { gap?: number; budget?: number } };
type ExchangeIn = Slot & {
  users?: (Id | { id?: Id; backlogBits?: number })[];
  policy?: 'dis-greedy' | 'dis-prediction';
  maxRounds?: number;
  timeoutMs?: number;
};
type Demand = { demandKbps: number; slope?: number; maxRatePrice?: number };
type RoundIn = { round: number; demands: (Demand | null)[] };

type Allocation = Record<'owners' | 'powers' | 'ratesKbps', number[]>;
type Solver = { method: 'fast' | 'subgradient'; iterations: number; converged: boolean };
type Scores = { utilities: number[]; utility: number };
type Unscored = Allocation &
  Numbers<'slot' | 'window' | 'slotInWindow'> & {
    policy: slotwise.PolicyId;
    windowComplete: boolean;
    accumulatedRatesKbps: number[];
    served?: boolean[];
    prices?: { rate: number[]; power: number };
    solver: Solver & { micros: number };
  };
type SlotOut = Unscored & Scores;
type PlanOut = Scores &
  Numbers<'upperBound' | 'dualBound'> & {
    policy: slotwise.PlanPolicyId;
    slots: Allocation[];
    averageRatesKbps: number[];
    solver: Solver & { boxes: number };
  };
type Quote = { user: Id; ratePrice: number; accumulatedKbps: number };
type ExchangeOut = { exchangeId: string; slot: number; round: number } & (
  | { done: false; quotes: Quote[] }
  | { done: true; allocation: Unscored }
);
type State = {
  config: Radio & { policy: slotwise.PolicyId };
  nextSlot: number;
  users: Id[];
  accumulatedRatesKbps: number[];
};
type Problem = Record<'type' | 'title' | 'detail', string> & {
  status: number;
  expectedSlot?: number;
  expectedRound?: number;
};
type Fading = Numbers<'rho' | 'users' | 'subcarriers' | 'seed'> & {
  model: 'markov' | 'rayleigh';
  meanGain?: number;
  spreadDb?: number;
};
type Quantised = Numbers<'subcarrierCount' | 'windowSlots' | 'subcarrierBandwidthHz' | 'efficiencyStep'> &
  Record<'efficiencies' | 'initial', number[]> & {
    transitions: number[][];
    powerMode: 'adaptive' | 'equal';
    utilities: ((kbps: number) => number)[];
  };
type Options = { apiKey?: string; timeoutMs?: number; retryMs?: number };
type Remote = { id: string; slot: (request: Omit<SlotIn, 'config'>) => Promise<SlotOut>; close: () => Promise<void> };

export const values: {
  allocate: (request: SlotIn) => SlotOut;
  plan: (request: PlanIn) => PlanOut;
  Scheduler: new (config?: Config) => { slot: (request: SlotIn) => SlotOut; state: State };
  SlotwiseClient: new (
    url?: string | string[],
    options?: Options,
  ) => {
    allocate: (request: SlotIn) => Promise<SlotOut>;
    plan: (request: PlanIn) => Promise<PlanOut & { solver: { micros: number } }>;
    openCell: (id: string, config?: Config) => Promise<Remote>;
    openExchange: (cellId: string, request: ExchangeIn) => Promise<ExchangeOut>;
    answerRound: (cellId: string, exchangeId: string, request: RoundIn) => Promise<ExchangeOut>;
    send: <T>(method: string, path: string, request?: unknown) => Promise<T>;
  };
  SlotwiseError: new (message: string, problem?: Problem) => Error & { problem?: Problem };
  Refusal: new (
    kind: 'invalid' | 'not-found' | 'conflict' | 'too-large' | 'busy' | 'unauthorized' | 'forbidden',
    message: string,
    facts?: Record<string, number>,
  ) => Error & { kind: string; facts: Record<string, number> };
  utilityAt: (spec: Utility, kbps: number) => number;
  userDemand: (user: { utility: Utility; weight?: number }, quote: Omit<Quote, 'user'>) => Required<Demand>;
  listPolicies: () => { id: string; description: string; causal: boolean }[];
  generateSlots: (spec: Fading, slotCount: number) => Generator<number[][]>;
  PAPER_CHANNEL: Omit<Fading, 'seed'> & { meanGain: number };
  solveDynamicProgramme: (cell: Quantised) => Numbers<'utility' | 'stateCount'>;
} = slotwise;

/** It compiles only if every field of `From` is a field of `To`, and takes the same values. */
type Fits<From extends To, To, _Fields extends keyof To = never> = From;

export type Written = [
  Fits<Config, slotwise.Config, keyof Config>,
  Fits<Radio & { policy: Policy }, slotwise.CellConfig, keyof Radio>,
  Fits<SlotIn, slotwise.SlotRequest, keyof SlotIn>,
  Fits<PlanIn, slotwise.PlanRequest, keyof PlanIn>,
  Fits<ExchangeIn, slotwise.ExchangeRequest, keyof ExchangeIn>,
  Fits<RoundIn, slotwise.RoundRequest>,
  Fits<Demand, slotwise.DemandReport, keyof Demand>,
  Fits<Options, slotwise.ClientOptions, keyof Options>,
  Fits<Fading, slotwise.ChannelSpec, keyof Fading>,
  Fits<Quantised, slotwise.QuantisedCell>,
  Fits<Matrix, slotwise.GainMatrix>,
  Fits<Matrix[number][number], slotwise.Gain>,
  Fits<Unit, slotwise.GainUnit>,
  Fits<Utility, slotwise.UtilitySpec>,
  Fits<Policy, slotwise.PolicyId>,
  Fits<'hindsight' | 'dis-nc', slotwise.PlanPolicyId>,
  Fits<Id, slotwise.UserId>,
];

export type Read = [
  Fits<slotwise.SlotAnswer, SlotOut>['served' | 'prices'],
  Fits<slotwise.Plan, PlanOut>,
  Fits<slotwise.PlanAnswer, PlanOut>,
  Fits<slotwise.ExchangeAnswer, ExchangeOut>,
  Fits<slotwise.ExchangeAllocation, Unscored>,
  Fits<slotwise.Quote, Quote>,
  Fits<slotwise.CellState, State>,
  Fits<slotwise.Problem, Problem>['expectedSlot' | 'expectedRound'],
  Fits<slotwise.RemoteCell, Remote>,
  Fits<slotwise.CausalOptimum, Numbers<'utility' | 'stateCount'>>,
];
