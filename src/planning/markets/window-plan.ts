import { amount, huge, record, slotNumber } from '../../model/stored.js';
import { clamp, mapped } from '../../model/vectors.js';
import { type FadingHistory, observe } from '../../solver/forecast/channel-history.js';
import type { Outlook } from '../../solver/pricing/demand.js';
import { standbyWeights, ValuationAround } from '../../solver/rounding/valuations.js';
import { floats } from '../../solver/scratch.js';
import type { Observation } from '../observation.js';
import type { Worth } from '../worth.js';
import type { MarketMemory } from './market-memory.js';
import type { SlotMarket } from './slot-market.js';

/** What a plan expects for one bearer in the rest of its window. Rates are additions to S. */
export interface PlannedRate {
  /** The slot that made the plan. */
  slot: number;
  /** λ, or 0 for a bearer that the plan leaves out. */
  price: number;
  finalKbps: number;
  /** weight·U there, by which a change of either is noticed. */
  finalUtility: number;
  slotKbps: number;
  /** What a rise of 1 in ln λ wins the bearer in each slot, and what it makes it give up wanting in all. */
  supplySlope: number;
  demandSlope: number;
}

/** The cell as a plan found it. */
export interface PlanBasis {
  slot: number;
  bearerCount: number;
  subcarrierCount: number;
  patches: number;
  /** μ in later slots. */
  powerPrice: number;
}

export interface WindowPlan {
  /** By bearer. */
  rates: PlannedRate[];
  basis: PlanBasis;
}

export const PLANNED_RATE = record<PlannedRate>({
  slot: slotNumber,
  price: huge,
  finalKbps: amount,
  finalUtility: huge,
  slotKbps: amount,
  supplySlope: huge,
  demandSlope: huge,
});
export const PLAN_BASIS = record<PlanBasis>({
  slot: slotNumber,
  bearerCount: amount,
  subcarrierCount: amount,
  patches: amount,
  powerPrice: huge,
});

/** A plan is made again after half a window or this many slots, and in the window's last slot. */
const MAX_AGE_SLOTS = 12;
/** And sooner if a bearer's price would move by more than this share, or all corrections cost this share of the plan. */
const MAX_RISE = 0.5;
const MAX_STRAIN = 0.02;
/** In a narrower band each subcarrier counts, and under a carrier's rules or slices in a somewhat wider one. */
const [MIN_SUBCARRIERS, NARROW] = [8, 12];

/** Whether slots are alike enough for one's plan to serve the next. Queues, narrow bands and steps all make each one count. */
export function canFollow({ isPlain, accounts, guarantees, bearers, subcarrierCount, rules }: Observation): boolean {
  const isFine = rules.isBinding || accounts ? subcarrierCount > NARROW : subcarrierCount >= MIN_SUBCARRIERS;
  return (
    isFine &&
    isPlain &&
    !guarantees &&
    bearers.every(({ curve, backlogKbps }) => backlogKbps === Infinity && !curve.isSteep)
  );
}

/** Reads a cleared market whose last supply is the later slots. */
export function windowPlanOf({ market, band, observation }: SlotMarket, outlooks: readonly Outlook[]): WindowPlan {
  const { slot, laterSlots, bearers, subcarrierCount, memory } = observation;
  const { kbpsPerNat } = band;
  const stiffness = floats(market.size);
  market.writeDiagonal(stiffness);
  const rates = mapped(outlooks, ({ haveKbps, curve, weight }, k) => {
    const price = market.prices[k];
    const finalKbps = haveKbps + market.supplyKbps[k];
    return {
      slot,
      price,
      finalKbps,
      finalUtility: weight * curve.value(finalKbps),
      slotKbps: Math.max(0, market.supplyKbps[k] - kbpsPerNat * market.supplies[0].nats[k]) / laterSlots,
      supplySlope: price > 0 ? stiffness[k] / price / (laterSlots + 1) : 0,
      demandSlope: price > 0 ? market.demandCurvature[k] / price : 0,
    };
  });
  const powerPrice = market.prices[market.powerIndex(market.supplies.length - 1, 0)];
  return { rates, basis: { slot, bearerCount: bearers.length, subcarrierCount, patches: memory.patches, powerPrice } };
}

function isPlanDue(
  { slot, slotInWindow, earlierSlots, laterSlots, bearers, subcarrierCount, config, memory }: Observation,
  basis: PlanBasis,
): boolean {
  const isSameCell =
    bearers.length === basis.bearerCount &&
    subcarrierCount === basis.subcarrierCount &&
    memory.patches === basis.patches;
  const slots = earlierSlots + 1 + laterSlots;
  const age = slot - basis.slot;
  return (
    !isSameCell ||
    age > slotInWindow ||
    laterSlots === 0 ||
    age * (slots / config.windowSlots) >= clamp(slots / 2, 2, MAX_AGE_SLOTS)
  );
}

/**
 * Values a slot by the last plan's prices, each corrected for how far its bearer has drifted from its plan. It
 * solves nothing. Returns nothing when it is time to plan again.
 */
export function followPlan(
  observation: Observation,
  outlooks: readonly Outlook[],
  kept: readonly (MarketMemory & { planned: PlannedRate | undefined })[],
  cell: { basis: PlanBasis | undefined; fading: FadingHistory },
): Worth | undefined {
  const { basis } = cell;
  if (!basis || !canFollow(observation) || isPlanDue(observation, basis)) return undefined;
  const { bearers, laterSlots, kbpsPerNat } = observation;
  const { link } = observation.rules;
  const [prices, targetsKbps, slackKbps] = [floats(bearers.length), floats(bearers.length), floats(bearers.length)];
  const ratePrices: number[] = [];
  let strain = 0;
  let worth = 0;
  for (let k = 0; k < bearers.length; k++) {
    const { planned } = kept[k];
    const { haveKbps, curve, weight } = outlooks[k];
    if (planned?.slot !== basis.slot || weight * curve.value(planned.finalKbps) !== planned.finalUtility)
      return undefined;
    const behindKbps = planned.finalKbps - haveKbps - (laterSlots + 1) * planned.slotKbps;
    const slope = planned.demandSlope + (laterSlots + 1) * planned.supplySlope;
    const rise = planned.price > 0 && slope > 0 ? behindKbps / slope : 0;
    strain += planned.price * Math.abs(rise * behindKbps);
    worth += planned.price * planned.finalKbps;
    if (Math.abs(rise) > MAX_RISE && planned.price * Math.abs(behindKbps) > 1e-3 * planned.finalUtility)
      return undefined;
    prices[k] = planned.price * Math.exp(clamp(rise, -MAX_RISE, MAX_RISE));
    targetsKbps[k] = Math.max(0, planned.slotKbps + planned.supplySlope * rise);
    slackKbps[k] = targetsKbps[k] + 2 * (planned.demandSlope + laterSlots * planned.supplySlope) + kbpsPerNat;
    ratePrices.push(prices[k]);
  }
  if (strain > MAX_STRAIN * worth) return undefined;
  cell.fading = observe(cell.fading, kept, observation.snr, false);
  const weights = standbyWeights(prices, bearers);
  const levels = floats(bearers.length);
  for (let k = 0; k < bearers.length; k++)
    levels[k] = link.ownBudgets ? kept[k].waterLevel : prices[k] / basis.powerPrice;
  return {
    iterations: 1,
    converged: true,
    valuation: new ValuationAround(weights, targetsKbps, slackKbps),
    prices: { kind: 'levels', weights, prices, levels },
    ratePrices,
    powerPrices: link.ownBudgets
      ? ratePrices.map((price, k) => (price > 0 ? price / levels[k] : 0))
      : [basis.powerPrice],
  };
}
