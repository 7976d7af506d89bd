import { isUsefulRate, tangentKbps } from '../../model/utility.js';
import { clamp, mapped, sum } from '../../model/vectors.js';
import { fittedModel, learnedCorrelation, learnedLaw } from '../../solver/forecast/channel-history.js';
import { ExpectedSlots } from '../../solver/forecast/expected-slots.js';
import { conditionalLaw, gainCorrelation } from '../../solver/forecast/gain-law.js';
import { Admission, type Choice, demandUnder } from '../../solver/pricing/admission.js';
import { type Outlook, withRate } from '../../solver/pricing/demand.js';
import { polish } from '../../solver/rounding/polish.js';
import { trueValuation } from '../../solver/rounding/valuations.js';
import { integers } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { isNewcomer } from '../memory/memory.js';
import { repriceSlices, type SlicePrices, slicePriceOf } from '../slices/slices.js';
import { canFollow, coursesOf } from './course.js';
import { sampleOf } from './sample.js';
import { learnChannel, plannedKbpsPerNat, SlotMarket } from './slot-market.js';

/** What the carrier's rules have been costing, which later plans allow for. */
export interface RuleCosts {
  /** The worth of a subcarrier in price × nats, smoothed: as prices sold it, and as the rules let it be sent. */
  soldWorth: number;
  sentWorth: number;
  slicePrices: SlicePrices;
  reviewedSlot: number;
}

export const NO_RULE_COSTS: RuleCosts = { soldWorth: 0, sentWorth: 0, slicePrices: [], reviewedSlot: 0 };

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
function forecast(context: SlotContext, meanSnr: Float64Array): { later: ExpectedSlots[]; repeats: number } {
  const { config, memory } = context;
  const laterSlots = context.laterSlots;
  if (laterSlots === 0) return { later: [], repeats: 1 };
  const given = config.channelModel;
  const model = given && fittedModel(memory.fading, given);
  const law = model && given.type ? conditionalLaw(model.type, model.rho, Infinity) : learnedLaw(memory.fading);
  const correlation = Math.min(
    1 - 1e-6,
    model ? gainCorrelation(model.type, model.rho) : learnedCorrelation(memory.fading),
  );
  // Some fresh draws always remain: a channel that has been still may yet move.
  const repeated = Math.min(0.95 * laterSlots, (correlation * (1 - correlation ** laterSlots)) / (1 - correlation));
  const rows = integers(meanSnr.length).fill(0);
  const fresh = new ExpectedSlots(
    { law, meanSnr, rows },
    context.link,
    context.subcarrierCount,
    plannedKbpsPerNat(context) * (laterSlots - repeated),
  );
  return { later: [fresh], repeats: 1 + repeated };
}

/**
 * A review costs several solves, so most slots skip it. In a small window, or on a ladder, one slot can change too
 * much for that.
 */
function isReviewDue(context: SlotContext, reviewedSlot: number): boolean {
  const { earlierSlots, laterSlots, users, subcarrierCount, config, slot } = context;
  const slots = earlierSlots + 1 + laterSlots;
  if (canFollow(context))
    return (
      slot - reviewedSlot >= clamp(config.windowSlots / 16, config.windowSlots > 16 ? 8 : config.windowSlots / 2, 1000)
    );
  const isVolatile = subcarrierCount * slots < 300 || users.some(({ curve }) => curve.kind === 'table');
  return earlierSlots % Math.max(isVolatile ? 1 : 3, Math.floor(slots / 16)) === 0 || laterSlots === 0;
}

/**
 * The outlooks, with what the plan has for each user in later slots counted as had. The plan shares subcarriers that
 * in truth go whole, so a promise of g subcarriers is credited at g/(g + 1).
 */
function withLikelyRates({ market, context }: SlotMarket, outlooks: readonly Outlook[]): Outlook[] {
  const laterSlots = context.laterSlots;
  const subcarrierKbps = sum(market.supplyKbps) / ((laterSlots + 1) * context.subcarrierCount);
  return mapped(outlooks, (outlook, k) => {
    const laterKbps =
      laterSlots > 0 ? market.supplyKbps[k] - plannedKbpsPerNat(context) * market.supplies[0].nats[k] : 0;
    return laterKbps > 0
      ? withRate(outlook, outlook.haveKbps + laterKbps ** 2 / (laterKbps + subcarrierKbps))
      : outlook;
  });
}

/**
 * A forecast is a mean, and a user that is planned to just reach a step would miss it half the time. So it is taken to
 * have less than it has, by about the spread of the slots to come, and in the last slot by what rounding may lose.
 */
function withMargin({ earlierSlots, laterSlots }: SlotContext, outlook: Outlook): Outlook {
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

function meanWorth({ assignment, subcarrierCount }: SlotContext, prices: readonly number[]): number {
  let worth = 0;
  for (let k = 0; k < prices.length; k++) worth += prices[k] * assignment.usefulNats(k);
  return worth / subcarrierCount;
}

/** Learns what the plan has sold. Returns what learns, once the slot is final, how much of that was sent. */
function learnRuleCosts(context: SlotContext, plan: SlotContext, prices: number[], costs: RuleCosts): () => void {
  const rate = costs.soldWorth > 0 ? 1 / COST_MEMORY_SLOTS : 1;
  costs.soldWorth += rate * (meanWorth(plan, prices) - costs.soldWorth);
  if (context.quotas) costs.slicePrices = repriceSlices(context, context.quotas, costs.slicePrices);
  // What guarantees took is in `supplyShare` already, and must not count twice.
  const free = context.guarantees ? context.supplyShare / yieldOf(context, costs) : 1;
  return () => {
    costs.sentWorth += rate * (meanWorth(context, prices) / free - costs.sentWorth);
  };
}

/**
 * The share of the priced rate that the plan counts on. In an uplink with a limit on users, one that is left out of a
 * slot takes its power with it, so each further user yields less than the mean. There the loss counts twice.
 */
function yieldOf({ rules, link, users }: SlotContext, { soldWorth, sentWorth }: RuleCosts): number {
  if (!(rules.isBinding && soldWorth > 0 && sentWorth > 0)) return 1;
  const share = Math.min(1, sentWorth / soldWorth);
  return Math.max(0.1, link.ownBudgets && rules.maxUsers < users.length ? share ** 2 : share);
}

/** Forecasts the rest of the window, chooses the users that can reach a useful rate, and prices those. */
export function chooseForWindow(
  context: SlotContext,
  trueOutlooks: Outlook[],
  choices: Choice[],
  costs: RuleCosts,
): { verdict: Verdict; plan: ReturnType<typeof coursesOf> | undefined } {
  const { memory, assignment, laterSlots, users, quotas } = context;
  context.supplyShare *= yieldOf(context, costs);
  const outlooks = mapped(trueOutlooks, (outlook) => withMargin(context, outlook));
  const demands = mapped(outlooks, (outlook, k) => demandUnder(outlook, choices[k]));
  const meanSnr = learnChannel(context);
  const sample = sampleOf(context);
  const { later, repeats } = forecast(sample, meanSnr);
  const slotMarket = new SlotMarket(sample, demands, later, repeats);
  const { supplyKbps, terms } = slotMarket.market;
  for (let k = 0; quotas && k < users.length; k++)
    terms.tolls[k] = -costs.soldWorth * slicePriceOf(context, costs.slicePrices, users[k].slice);
  slotMarket.open((k) => memory.users[k].ratePrice || (isNewcomer(memory.users[k]) ? 0 : Infinity));

  const admission = new Admission(slotMarket.newton, outlooks, choices, slotMarket.accuracy);
  const hasDropped = choices.some(({ ceilingKbps }) => ceilingKbps < Infinity);
  admission.choose(1);
  if (hasDropped && isReviewDue(context, costs.reviewedSlot)) {
    admission.review(1);
    costs.reviewedSlot = context.slot;
  } else if (!hasDropped) costs.reviewedSlot = context.slot;
  const served = mapped(trueOutlooks, ({ curve, haveKbps, reachKbps }, k) => {
    const planned = demands[k] !== undefined && supplyKbps[k] > 0.02 * Math.min(tangentKbps(curve), reachKbps);
    return planned || isUsefulRate(curve, haveKbps);
  });
  // A promise that is credited in part would leave a step short of its edge, where it is worth nothing.
  const isEndgame =
    laterSlots === 0 ||
    (laterSlots * context.subcarrierCount < ENDGAME_SUBCARRIERS && !users.some(({ curve }) => curve.isSteep));
  const endgame = isEndgame && trueValuation(withLikelyRates(slotMarket, laterSlots > 0 ? outlooks : trueOutlooks));
  const plan =
    laterSlots > 1 && admission.converged && canFollow(context) ? coursesOf(context, slotMarket, outlooks) : undefined;
  const verdict =
    sample === context && !(assignment.isAdvisory && canFollow(context))
      ? slotMarket.realise(admission.converged)
      : slotMarket.realiseAtPrices(context, admission.converged);
  verdict.served = served;
  if (context.rules.isBinding || quotas)
    verdict.onFinal = learnRuleCosts(context, sample, verdict.ratePrices ?? [], costs);
  if (quotas && laterSlots > 0) verdict.tolls = terms.tolls.map((toll) => toll * plannedKbpsPerNat(context));
  if (!endgame) return { verdict, plan };
  verdict.valuation = endgame;
  const isPolished = !context.link.ownBudgets && !assignment.isAdvisory;
  if (isPolished && polish([assignment], plannedKbpsPerNat(context), endgame, 3)) assignment.trim();
  return { verdict, plan };
}
