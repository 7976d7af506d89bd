import { amount, fraction, huge, or, record, slotNumber, truth } from '../model/stored.js';
import { tangentKbps } from '../model/utility.js';
import { mapped } from '../model/vectors.js';
import { CALL, CALLS, type KeptCall, type KeptCalls, valueCalls } from '../planning/calls/controller.js';
import { outlooksOf } from '../planning/markets/market-band.js';
import { FADING, MARKET_FIELDS, type MarketMemory, reopen } from '../planning/markets/market-memory.js';
import { SLICE_PRICES } from '../planning/markets/slice-prices.js';
import { chooseForWindow, learnSent, type Statistics, tollsOf } from '../planning/markets/window-choice.js';
import {
  followPlan,
  PLAN_BASIS,
  PLANNED_RATE,
  type PlanBasis,
  type PlannedRate,
} from '../planning/markets/window-plan.js';
import type { Observation } from '../planning/observation.js';
import { emptyMarket, type Worth } from '../planning/worth.js';
import { newFadingHistory } from '../solver/forecast/channel-history.js';
import type { Choice } from '../solver/pricing/admission.js';
import type { CausalPolicy } from './policy.js';

export interface BearerState extends MarketMemory, Choice {
  isServed: boolean;
  /** U at the ends of windows, smoothed, and the number of windows in that average. */
  averageUtility: number;
  windowsSeen: number;
  planned: PlannedRate | undefined;
  call: KeptCall | undefined;
}

export interface CellState extends Statistics {
  basis: PlanBasis | undefined;
  calls: KeptCalls | undefined;
}

/** A bearer's weight times (long-run utility)^−fairness: at 1, the gradient of Σ weight·ln(long-run utility). */
function fairWeightOf(
  { config, bearers }: Observation,
  k: number,
  { averageUtility, windowsSeen }: BearerState,
): number {
  const { curve, weight } = bearers[k];
  if (config.fairness === 0) return weight;
  const usefulUtility = curve.value(tangentKbps(curve)) || 1;
  // A newcomer counts as served once. The floor is far below an even turn, and keeps the weight finite.
  const average = (windowsSeen * averageUtility + usefulUtility / (1 + windowsSeen) ** 2) / (1 + windowsSeen);
  return weight / (average + (0.02 * usefulUtility) / bearers.length) ** config.fairness;
}

function withCalls(observation: Observation, states: BearerState[], cell: CellState): Worth {
  return valueCalls(observation, states, cell, (k) => fairWeightOf(observation, k, states[k]));
}

export const lookahead: CausalPolicy<BearerState, CellState> = {
  description:
    'Chooses the users that can reach a useful rate, and prices those. With calls, admits them, advises their rates and serves frames by their deadlines',
  admits: true,
  coordinates: true,
  bearerState: {
    fresh: () => ({
      meanSnr: 0,
      slotsSeen: 0,
      probes: [],
      ratePrice: 0,
      openingPrice: 0,
      waterLevel: 0,
      ceilingKbps: Infinity,
      committed: false,
      isServed: false,
      averageUtility: 0,
      windowsSeen: 0,
      planned: undefined,
      call: undefined,
    }),
    stored: record<BearerState>({
      ...MARKET_FIELDS,
      ceilingKbps: or(amount, Infinity),
      committed: truth,
      isServed: truth,
      averageUtility: amount,
      windowsSeen: amount,
      planned: or(PLANNED_RATE, undefined),
      call: or(CALL, undefined),
    }),
  },
  cellState: {
    fresh: () => ({
      fading: newFadingHistory(),
      soldWorth: 0,
      sentWorth: 0,
      soldShare: 0,
      slicePrices: [],
      reviewedSlot: 0,
      basis: undefined,
      calls: undefined,
    }),
    stored: record<CellState>({
      fading: FADING,
      soldWorth: huge,
      sentWorth: huge,
      soldShare: fraction,
      slicePrices: SLICE_PRICES,
      reviewedSlot: slotNumber,
      basis: or(PLAN_BASIS, undefined),
      calls: or(CALLS, undefined),
    }),
  },

  closeWindow(state, { utility }, phoneCount) {
    // Long enough that every user can have a few turns within it.
    state.windowsSeen = Math.min(state.windowsSeen + 1, Math.max(16, 2 * phoneCount));
    state.averageUtility += (utility - state.averageUtility) / state.windowsSeen;
    state.committed = false;
    state.ceilingKbps = Infinity;
    reopen(state);
  },

  value(observation, states, cell) {
    if (observation.hasCalls) return withCalls(observation, states, cell);
    learnSent(observation, states, cell);
    const outlooks = outlooksOf(observation, true);
    for (let k = 0; k < states.length; k++) outlooks[k].weight = fairWeightOf(observation, k, states[k]);
    const followed = followPlan(observation, outlooks, states, cell);
    if (followed) {
      followed.served = mapped(states, ({ isServed }) => isServed);
      if (observation.accounts) followed.tolls = tollsOf(observation, cell, observation.kbpsPerNat);
      return followed;
    }
    const choices = mapped(states, ({ ceilingKbps, committed }): Choice => ({ ceilingKbps, committed }));
    const { worth, plan } = chooseForWindow(observation, outlooks, choices, states, cell);
    states.forEach((state, k) => {
      state.ceilingKbps = choices[k].ceilingKbps;
      state.committed = choices[k].committed;
      state.planned = plan?.rates[k];
      state.isServed = worth.served?.[k] ?? false;
    });
    cell.basis = plan?.basis;
    worth.clearsSmallBacklogs = true;
    return worth;
  },

  rest(observation, states, cell) {
    if (observation.hasCalls) return withCalls(observation, states, cell);
    return { ...emptyMarket(observation), served: mapped(states, ({ isServed }) => isServed) };
  },
};
