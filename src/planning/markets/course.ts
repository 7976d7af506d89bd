import { amount, huge, record, slotNumber } from '../../model/stored.js';
import { clamp, mapped } from '../../model/vectors.js';
import { observe } from '../../solver/forecast/channel-history.js';
import type { Outlook } from '../../solver/pricing/demand.js';
import { assignAtLevels } from '../../solver/rounding/at-levels.js';
import { standbyWeights, ValuationAround } from '../../solver/rounding/valuations.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { plannedKbpsPerNat, type SlotMarket } from './slot-market.js';

/** What a plan expects for one user in the rest of its window. Rates are additions to S. */
export interface Course {
  /** The slot that made the plan. */
  slot: number;
  /** λ, or 0 for a user that the plan leaves out. */
  price: number;
  finalKbps: number;
  /** weight·U there, by which a change of either is noticed. */
  finalUtility: number;
  slotKbps: number;
  /** What a rise of 1 in ln λ wins the user in each slot, and what it makes it give up wanting in all. */
  supplySlope: number;
  demandSlope: number;
}

/** The cell as a plan found it. */
export interface Setting {
  slot: number;
  userCount: number;
  subcarrierCount: number;
  patches: number;
  /** μ in later slots. */
  powerPrice: number;
}

export const COURSE = record<Course>({
  slot: slotNumber,
  price: huge,
  finalKbps: amount,
  finalUtility: huge,
  slotKbps: amount,
  supplySlope: huge,
  demandSlope: huge,
});
export const SETTING = record<Setting>({
  slot: slotNumber,
  userCount: amount,
  subcarrierCount: amount,
  patches: amount,
  powerPrice: huge,
});

/** A plan is made again after half a window or this many slots, and in the window's last slot. */
const MAX_AGE_SLOTS = 12;
/** And sooner if a user's price would move by more than this share, or all corrections cost this share of the plan. */
const MAX_RISE = 0.5;
const MAX_STRAIN = 0.02;
const MIN_SUBCARRIERS = 8;

/** Whether slots are alike enough for one's plan to serve the next. Queues, narrow bands and steps all make each one count. */
export function canFollow({
  assignment,
  rules,
  phones,
  quotas,
  guarantees,
  users,
  subcarrierCount,
}: SlotContext): boolean {
  return (
    subcarrierCount >= MIN_SUBCARRIERS &&
    !assignment.hasBacklogs &&
    (assignment.isAdvisory || !rules.isBinding) &&
    (phones?.arePlain ?? true) &&
    !quotas &&
    !guarantees &&
    users.every(({ curve }) => !curve.isSteep)
  );
}

/** Reads a cleared market whose last supply is the later slots. */
export function coursesOf(
  context: SlotContext,
  { market, context: sample }: SlotMarket,
  outlooks: readonly Outlook[],
): { courses: Course[]; setting: Setting } {
  const { slot, laterSlots, users, subcarrierCount, memory } = context;
  const kbpsPerNat = plannedKbpsPerNat(sample);
  const stiffness = floats(market.size);
  market.writeDiagonal(stiffness);
  const courses = mapped(outlooks, ({ haveKbps, curve, weight }, k) => {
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
  return { courses, setting: { slot, userCount: users.length, subcarrierCount, patches: memory.patches, powerPrice } };
}

function isPlanDue(
  { slot, slotInWindow, earlierSlots, laterSlots, users, subcarrierCount, config, memory }: SlotContext,
  setting: Setting,
): boolean {
  const isSameCell =
    users.length === setting.userCount &&
    subcarrierCount === setting.subcarrierCount &&
    memory.patches === setting.patches;
  const slots = earlierSlots + 1 + laterSlots;
  const age = slot - setting.slot;
  return (
    !isSameCell ||
    age > slotInWindow ||
    laterSlots === 0 ||
    age * (slots / config.windowSlots) >= clamp(slots / 2, 2, MAX_AGE_SLOTS)
  );
}

/**
 * Schedules a slot by the last plan's prices, each corrected for how far its user has drifted from its course. That
 * takes one pass over the gains. Returns nothing when it is time to plan again.
 */
export function followCourses(
  context: SlotContext,
  outlooks: readonly Outlook[],
  states: readonly { course: Course | undefined }[],
  setting: Setting,
): Verdict | undefined {
  if (isPlanDue(context, setting)) return undefined;
  const { users, memory, laterSlots, link, kbpsPerNat, assignment } = context;
  const [prices, targetsKbps, slackKbps] = [floats(users.length), floats(users.length), floats(users.length)];
  const ratePrices: number[] = [];
  let strain = 0;
  let worth = 0;
  for (let k = 0; k < users.length; k++) {
    const { course } = states[k];
    const { haveKbps, curve, weight } = outlooks[k];
    if (course?.slot !== setting.slot || weight * curve.value(course.finalKbps) !== course.finalUtility)
      return undefined;
    const behindKbps = course.finalKbps - haveKbps - (laterSlots + 1) * course.slotKbps;
    const slope = course.demandSlope + (laterSlots + 1) * course.supplySlope;
    const rise = course.price > 0 && slope > 0 ? behindKbps / slope : 0;
    strain += course.price * Math.abs(rise * behindKbps);
    worth += course.price * course.finalKbps;
    if (Math.abs(rise) > MAX_RISE && course.price * Math.abs(behindKbps) > 1e-3 * course.finalUtility) return undefined;
    prices[k] = course.price * Math.exp(clamp(rise, -MAX_RISE, MAX_RISE));
    targetsKbps[k] = Math.max(0, course.slotKbps + course.supplySlope * rise);
    slackKbps[k] = targetsKbps[k] + 2 * (course.demandSlope + laterSlots * course.supplySlope) + kbpsPerNat;
    ratePrices.push(prices[k]);
  }
  if (strain > MAX_STRAIN * worth) return undefined;
  memory.fading = observe(memory.fading, memory.users, context.snr, false);
  const weights = standbyWeights(prices, users);
  const levels = floats(users.length);
  for (let k = 0; k < users.length; k++)
    levels[k] = link.ownBudgets ? memory.users[k].waterLevel : prices[k] / setting.powerPrice;
  const valuation = new ValuationAround(weights, targetsKbps, slackKbps);
  const level = assignment.isAdvisory
    ? 1 / setting.powerPrice
    : assignAtLevels(assignment, prices, levels, weights, kbpsPerNat, valuation);
  const powerPrices = link.ownBudgets ? ratePrices.map((price, k) => (price > 0 ? price / levels[k] : 0)) : [1 / level];
  return { iterations: 1, converged: true, valuation, ratePrices, powerPrices };
}
