import { isUsefulRate, tangentKbps } from '../model/utility.js';
import { sum } from '../model/vectors.js';
import type { SlotContext } from '../planning/context.js';
import { isNewcomer } from '../planning/memory.js';
import { laterSlotCount, learnChannel, outlooksOf, SlotMarket } from '../planning/slot-market.js';
import { fittedModel, learnedCorrelation, learnedLaw } from '../solver/forecast/channel-history.js';
import { ExpectedSlots } from '../solver/forecast/expected-slots.js';
import { conditionalLaw, gainCorrelation } from '../solver/forecast/gain-law.js';
import { Admission, type Choice, demandUnder } from '../solver/pricing/admission.js';
import type { Outlook } from '../solver/pricing/demand.js';
import { polish } from '../solver/rounding/polish.js';
import { trueValuation } from '../solver/rounding/valuations.js';
import { integers } from '../solver/scratch.js';
import type { CausalPolicy } from './policy.js';

/**
 * With fewer subcarriers than this left in the window, one more or less decides a user's fate, and prices are too
 * smooth.
 */
const ENDGAME_SUBCARRIERS = 64;

interface Standing extends Choice {
  /** U at the ends of windows, smoothed, and the number of windows in that average. */
  averageUtility: number;
  windowsSeen: number;
}

/**
 * The rest of the window as a mixture: a slot `lag` on repeats this one with chance correlation^lag, and is
 * otherwise a fresh draw from each user's long-run law. That has the right conditional mean, and costs the same
 * for any T.
 */
function forecast(context: SlotContext): { later: ExpectedSlots[]; repeats: number } {
  const { config, memory } = context;
  const meanSnr = learnChannel(context);
  const laterSlots = laterSlotCount(context);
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
    context.kbpsPerNat * (laterSlots - repeated),
  );
  return { later: [fresh], repeats: 1 + repeated };
}

/** Scales each weight by (long-run utility)^−fairness: at 1, the gradient of Σ weight·ln(long-run utility). */
function weighByFairness({ config }: SlotContext, standings: Standing[], outlooks: Outlook[]): void {
  outlooks.forEach((outlook, k) => {
    const { averageUtility, windowsSeen } = standings[k];
    const usefulUtility = outlook.curve.value(tangentKbps(outlook.curve)) || 1;
    // A newcomer counts as served once. The floor is far below an even turn, and keeps the weight finite.
    const average = (windowsSeen * averageUtility + usefulUtility / (1 + windowsSeen) ** 2) / (1 + windowsSeen);
    outlook.weight /= (average + (0.02 * usefulUtility) / outlooks.length) ** config.fairness;
  });
}

/**
 * A review costs several solves, so most slots skip it. In a small window, or on a ladder, one slot can change too
 * much for that.
 */
function isReviewDue({ slotInWindow, users, subcarrierCount, config }: SlotContext, laterSlots: number): boolean {
  const isVolatile = subcarrierCount * config.windowSlots < 300 || users.some(({ curve }) => curve.kind === 'table');
  const period = Math.max(isVolatile ? 1 : 3, Math.floor(config.windowSlots / 16));
  return slotInWindow % period === 0 || laterSlots === 0;
}

/**
 * The outlooks, with what the plan has for each user in later slots counted as had. The plan shares subcarriers that
 * in truth go whole, so a promise of g subcarriers is credited at g/(g + 1).
 */
function withLikelyRates({ market, context }: SlotMarket, outlooks: readonly Outlook[]): Outlook[] {
  const laterSlots = laterSlotCount(context);
  const subcarrierKbps = sum(market.supplyKbps) / ((laterSlots + 1) * context.subcarrierCount);
  return outlooks.map((outlook, k) => {
    const laterKbps = laterSlots > 0 ? market.supplyKbps[k] - context.kbpsPerNat * market.supplies[0].nats[k] : 0;
    return laterKbps > 0
      ? { ...outlook, haveKbps: outlook.haveKbps + laterKbps ** 2 / (laterKbps + subcarrierKbps) }
      : outlook;
  });
}

export const lookahead: CausalPolicy<Standing> = {
  description: 'Forecasts the rest of the window, chooses the users that can reach a useful rate, and prices those',
  state: {
    fresh: () => ({ ceilingKbps: Infinity, committed: false, averageUtility: 0, windowsSeen: 0 }),
    closeWindow(standing, { utility }, userCount) {
      // Long enough that every user can have a few turns within it.
      standing.windowsSeen = Math.min(standing.windowsSeen + 1, Math.max(16, 2 * userCount));
      standing.averageUtility += (utility - standing.averageUtility) / standing.windowsSeen;
      standing.committed = false;
      standing.ceilingKbps = Infinity;
    },
  },
  schedule(context, standings) {
    const { memory, assignment } = context;
    const laterSlots = laterSlotCount(context);
    const outlooks = outlooksOf(context, laterSlots);
    if (context.config.fairness > 0) weighByFairness(context, standings, outlooks);
    const choices = standings.map(({ ceilingKbps, committed }): Choice => ({ ceilingKbps, committed }));
    const demands = outlooks.map((outlook, k) => demandUnder(outlook, choices[k]));
    const { later, repeats } = forecast(context);
    const slotMarket = new SlotMarket(context, demands, later, repeats);
    slotMarket.open((k) => memory.users[k].ratePrice || (isNewcomer(memory.users[k]) ? 0 : Infinity));

    const admission = new Admission(slotMarket.newton, outlooks, choices, slotMarket.accuracy);
    const hasDropped = choices.some(({ ceilingKbps }) => ceilingKbps < Infinity);
    admission.choose(1);
    if (hasDropped && isReviewDue(context, laterSlots)) admission.review(1);
    const { supplyKbps } = slotMarket.market;
    const served = outlooks.map(({ curve, haveKbps, reachKbps }, k) => {
      const planned = demands[k] !== undefined && supplyKbps[k] > 0.02 * Math.min(tangentKbps(curve), reachKbps);
      return planned || isUsefulRate(curve, haveKbps);
    });
    const isEndgame = laterSlots * context.subcarrierCount < ENDGAME_SUBCARRIERS;
    const endgame = isEndgame && trueValuation(withLikelyRates(slotMarket, outlooks));
    const verdict = slotMarket.realise(admission.converged);
    if (endgame && polish([assignment], context.kbpsPerNat, endgame, 3)) assignment.trim();
    standings.forEach((standing, k) => {
      standing.ceilingKbps = choices[k].ceilingKbps;
      standing.committed = choices[k].committed;
    });
    verdict.served = served;
    return verdict;
  },
};
