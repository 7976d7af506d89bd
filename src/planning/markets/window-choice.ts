import { isNewcomer } from '../../model/memory.js';
import { isUsefulRate, tangentKbps } from '../../model/utility.js';
import { clamp, mapped, sum } from '../../model/vectors.js';
import {
  type FadingHistory,
  fittedModel,
  learnedCorrelation,
  learnedLaw,
} from '../../solver/forecast/channel-history.js';
import { ExpectedSlots } from '../../solver/forecast/expected-slots.js';
import { conditionalLaw, gainCorrelation } from '../../solver/forecast/gain-law.js';
import { Admission, type Choice, demandUnder } from '../../solver/pricing/admission.js';
import { type Outlook, withRate } from '../../solver/pricing/demand.js';
import { trueValuation } from '../../solver/rounding/valuations.js';
import { floats, integersOf } from '../../solver/scratch.js';
import type { Observation } from '../observation.js';
import type { Worth } from '../worth.js';
import { type MarketBand, marketBandOf, sampleOf } from './market-band.js';
import { learnChannel, type MarketMemory } from './market-memory.js';
import { haveSettled, repriceSlices, type SlicePrices, slicePriceOf } from './slice-prices.js';
import { SlotMarket } from './slot-market.js';
import { canFollow, type WindowPlan, windowPlanOf } from './window-plan.js';

/** What a cell's earlier slots have shown, which later plans allow for. */
export interface Statistics {
  fading: FadingHistory;
  /** The worth of a subcarrier in price × nats, smoothed: as prices sold it, and as it was then sent. */
  soldWorth: number;
  sentWorth: number;
  /** While the last slot's sale is yet to be compared with what was sent: the share of the band that guarantees left it. */
  soldShare: number;
  slicePrices: SlicePrices;
  reviewedSlot: number;
}

/** A sample has this many subcarriers at least, and this many for each bearer that is likely to be served. */
const [LEAST_SAMPLE, SAMPLE_PER_BEARER] = [32, 4];
/** Slices are priced by their shares of the sample, and a smaller one costs 2% of the utility in overload. */
const LEAST_SLICED_SAMPLE = 128;
/** With fewer slots than this to come, too little is left to correct what a sample gets wrong. */
const LEAST_LATER_SLOTS = 3;
const COST_MEMORY_SLOTS = 20;
/** In slots of the rate of a user on a steep curve. */
const ROUNDING_MARGIN = 0.02;
const FORECAST_MARGIN = 0.25;

/**
 * With fewer subcarriers than this left in the window, one more or less decides a user's fate, and prices are too
 * smooth.
 */
const ENDGAME_SUBCARRIERS = 64;

/**
 * The rest of the window as a mixture: a slot `lag` on repeats this one with chance correlation^lag, and is
 * otherwise a fresh draw from each user's long-run law. That has the right conditional mean, and costs the same
 * for any T.
 */
function forecast(
  { config, laterSlots }: Observation,
  band: MarketBand,
  fading: FadingHistory,
  meanSnr: Float64Array,
): { later: ExpectedSlots[]; repeats: number } {
  if (laterSlots === 0) return { later: [], repeats: 1 };
  const given = config.channelModel;
  const model = given && fittedModel(fading, given);
  const law = model && given.type ? conditionalLaw(model.type, model.rho, Infinity) : learnedLaw(fading);
  const correlation = Math.min(1 - 1e-6, model ? gainCorrelation(model.type, model.rho) : learnedCorrelation(fading));
  // Some fresh draws always remain: a channel that has been still may yet move.
  const repeated = Math.min(0.95 * laterSlots, (correlation * (1 - correlation ** laterSlots)) / (1 - correlation));
  const rows = integersOf(meanSnr.length, 0);
  const fresh = new ExpectedSlots(
    { law, meanSnr, rows },
    band.link,
    band.subcarrierCount,
    band.kbpsPerNat * (laterSlots - repeated),
  );
  return { later: [fresh], repeats: 1 + repeated };
}

/**
 * A review costs several solves, so most slots skip it. In a small window, or on a ladder, one slot can change too
 * much for that.
 */
function isReviewDue(observation: Observation, reviewedSlot: number): boolean {
  const { earlierSlots, laterSlots, bearers, subcarrierCount, config, slot } = observation;
  const slots = earlierSlots + 1 + laterSlots;
  if (canFollow(observation))
    return (
      slot - reviewedSlot >= clamp(config.windowSlots / 16, config.windowSlots > 16 ? 8 : config.windowSlots / 2, 1000)
    );
  const isVolatile = subcarrierCount * slots < 300 || bearers.some(({ curve }) => curve.kind === 'table');
  return earlierSlots % Math.max(isVolatile ? 1 : 3, Math.floor(slots / 16)) === 0 || laterSlots === 0;
}

/**
 * The outlooks, with what the plan has for each user in later slots counted as had. The plan shares subcarriers that
 * in truth go whole, so a promise of g subcarriers is credited at g/(g + 1).
 */
function withLikelyRates({ market, band, observation }: SlotMarket, outlooks: readonly Outlook[]): Outlook[] {
  const { laterSlots } = observation;
  const subcarrierKbps = sum(market.supplyKbps) / ((laterSlots + 1) * band.subcarrierCount);
  return mapped(outlooks, (outlook, k) => {
    const laterKbps = laterSlots > 0 ? market.supplyKbps[k] - band.kbpsPerNat * market.supplies[0].nats[k] : 0;
    return laterKbps > 0
      ? withRate(outlook, outlook.haveKbps + laterKbps ** 2 / (laterKbps + subcarrierKbps))
      : outlook;
  });
}

/**
 * A forecast is a mean, and a user that is planned to just reach a step would miss it half the time. So it is taken to
 * have less than it has, by about the spread of the slots to come, and in the last slot by what rounding may lose.
 */
function withMargin({ earlierSlots, laterSlots }: Observation, outlook: Outlook): Outlook {
  const { curve, haveKbps } = outlook;
  if (!curve.isSteep || earlierSlots === 0) return outlook;
  const marginKbps = Math.min(
    haveKbps,
    (haveKbps / earlierSlots) * (ROUNDING_MARGIN + FORECAST_MARGIN * Math.sqrt(laterSlots)),
  );
  // One that is past its step already has no need of a margin to reach it.
  if (
    curve.value(haveKbps) - curve.value(haveKbps - marginKbps) >
    curve.value(haveKbps + marginKbps) - curve.value(haveKbps)
  )
    return outlook;
  return withRate(outlook, haveKbps - marginKbps);
}

/** Compares what the last slot sent with what its plan sold. Call it before the plan's prices are replaced. */
export function learnSent(observation: Observation, kept: readonly MarketMemory[], statistics: Statistics): void {
  const { bearers, rules, subcarrierCount, memory } = observation;
  if (statistics.soldShare === 0) return;
  let worth = 0;
  bearers.forEach(({ history }, k) => {
    if (history.seenAtMs === memory.clockMs) worth += (kept[k].ratePrice * history.sentKbps) / rules.link.kbpsPerNat;
  });
  const rate = statistics.sentWorth > 0 ? 1 / COST_MEMORY_SLOTS : 1;
  // What guarantees took is allowed for already, and must not count twice.
  statistics.sentWorth += rate * (worth / subcarrierCount / statistics.soldShare - statistics.sentWorth);
  statistics.soldShare = 0;
}

function learnSold({ market, supply, band, observation }: SlotMarket, statistics: Statistics): void {
  const { bearers, guarantees } = observation;
  let worth = 0;
  for (let k = 0; k < bearers.length; k++)
    worth += market.prices[k] * Math.min(supply.nats[k], bearers[k].backlogKbps / band.link.kbpsPerNat);
  const rate = statistics.soldWorth > 0 ? 1 / COST_MEMORY_SLOTS : 1;
  statistics.soldWorth += rate * (worth / band.subcarrierCount - statistics.soldWorth);
  statistics.soldShare = guarantees?.freeShare ?? 1;
}

/**
 * The share of the priced rate that the plan counts on. In an uplink with a limit on users, one that is left out of a
 * slot takes its power with it, so each further user yields less than the mean. There the loss counts twice.
 */
function yieldOf({ rules, phones }: Observation, { soldWorth, sentWorth }: Statistics): number {
  if (!(rules.isBinding && soldWorth > 0 && sentWorth > 0)) return 1;
  const share = Math.min(1, sentWorth / soldWorth);
  return Math.max(0.1, rules.link.ownBudgets && rules.maxUsers < phones.length ? share ** 2 : share);
}

/**
 * A wide band is planned on a sample, since the present slot is a small part of the plan and most of its cost. The uplink is
 * not, where that would cost 2% of the utility in overload.
 */
export function strideOf(observation: Observation, kept: readonly MarketMemory[]): number {
  const { bearers, subcarrierCount, laterSlots, rules, accounts } = observation;
  if (laterSlots < LEAST_LATER_SLOTS || rules.link.ownBudgets || !canFollow(observation)) return 1;
  let served = 0;
  for (let k = 0; k < bearers.length; k++) served += Number(kept[k].ratePrice > 0 || isNewcomer(bearers[k].history));
  const least = accounts ? LEAST_SLICED_SAMPLE : LEAST_SAMPLE;
  return Math.max(1, Math.floor(subcarrierCount / Math.max(least, SAMPLE_PER_BEARER * served)));
}

/** What each bearer's slice is charged for a subcarrier, where a nat adds `kbpsPerNat` to what is valued. */
export function tollsOf(
  { bearers, accounts = [] }: Observation,
  { soldWorth, slicePrices }: Statistics,
  kbpsPerNat: number,
): Float64Array {
  const tolls = floats(bearers.length);
  for (let k = 0; k < bearers.length; k++)
    tolls[k] = -soldWorth * slicePriceOf(slicePrices, accounts[bearers[k].slice]) * kbpsPerNat;
  return tolls;
}

/** Forecasts the rest of the window, chooses the bearers that can reach a useful rate, and prices those. */
export function chooseForWindow(
  observation: Observation,
  trueOutlooks: Outlook[],
  choices: Choice[],
  kept: readonly MarketMemory[],
  statistics: Statistics,
): { worth: Worth; plan: WindowPlan | undefined } {
  const { slot, laterSlots, bearers, accounts, subcarrierCount, rules } = observation;
  const outlooks = mapped(trueOutlooks, (outlook) => withMargin(observation, outlook));
  const demands = mapped(outlooks, (outlook, k) => demandUnder(outlook, choices[k]));
  const whole = marketBandOf(observation);
  whole.kbpsPerNat *= yieldOf(observation, statistics);
  const meanSnr = learnChannel(observation, whole, kept, statistics);
  const band = sampleOf(whole, strideOf(observation, kept), slot);
  const { later, repeats } = forecast(observation, band, statistics.fading, meanSnr);
  const slotMarket = new SlotMarket(observation, band, kept, demands, later, repeats);
  const { supplyKbps, terms } = slotMarket.market;
  if (accounts) terms.tolls.set(tollsOf(observation, statistics, 1));
  slotMarket.open((k) => slotMarket.lastPrice(k));

  const admission = new Admission(slotMarket.newton, outlooks, choices, slotMarket.accuracy);
  const hasDropped = choices.some(({ ceilingKbps }) => ceilingKbps < Infinity);
  admission.choose(1);
  const reviews = hasDropped && isReviewDue(observation, statistics.reviewedSlot);
  if (reviews) admission.review(1);
  if (reviews || !hasDropped) statistics.reviewedSlot = slot;
  // A promise that is credited in part would leave a step short of its edge, where it is worth nothing.
  const isEndgame =
    laterSlots === 0 ||
    (laterSlots * subcarrierCount < ENDGAME_SUBCARRIERS && !bearers.some(({ curve }) => curve.isSteep));
  const exact = isEndgame
    ? trueValuation(withLikelyRates(slotMarket, laterSlots > 0 ? outlooks : trueOutlooks))
    : undefined;
  const worth = slotMarket.worth(admission.converged, 'fast', exact);
  worth.served = mapped(trueOutlooks, ({ curve, haveKbps, reachKbps }, k) => {
    const planned = demands[k] !== undefined && supplyKbps[k] > 0.02 * Math.min(tangentKbps(curve), reachKbps);
    return planned || isUsefulRate(curve, haveKbps);
  });
  // A window's last slot is priced by other rules than the rest, and the next one has the prices of a new window.
  if ((rules.isBinding || accounts) && laterSlots > 0) learnSold(slotMarket, statistics);
  const { slicePrices } = statistics;
  if (accounts) statistics.slicePrices = repriceSlices(slotMarket, accounts, statistics.slicePrices);
  if (accounts && laterSlots > 0) worth.tolls = terms.tolls.map((toll) => toll * whole.kbpsPerNat);
  const holds = admission.converged && (!accounts || haveSettled(accounts, slicePrices, statistics.slicePrices));
  const plan = laterSlots > 1 && holds && canFollow(observation) ? windowPlanOf(slotMarket, outlooks) : undefined;
  return { worth, plan };
}
