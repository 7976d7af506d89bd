import { usableShare } from '../../model/tdd.js';
import { tangentKbps } from '../../model/utility.js';
import type { SlotContext } from '../context.js';
import { natsEach, subcarriersFor } from '../memory/efficiency.js';
import { goodKbpsOf } from './kinds.js';
import type { Call } from './seat.js';
import { TUNING } from './tuning.js';

/** A rate of a user's, the share of the band that it costs, and the worth per share of the step up to it. */
export interface Rung {
  k: number;
  kbps: number;
  cost: number;
  yield: number;
}

/** What a user could be given. */
export interface Offer {
  /** For a call that is not admitted: what keeps it alive. */
  floor: Rung | undefined;
  /** The least that is good, and then steps of falling yield. */
  entry: Rung;
  steps: Rung[];
}

const LADDER_RATIO = 1.15;
const MAX_RUNGS = 40;

/** The share of the band that carries `kbps` for a user. It may exceed 1. */
export function costOf(context: SlotContext, k: number, kbps: number, leastCost: number = 0): number {
  const { subcarrierCount, config } = context;
  return subcarriersFor(context, k, kbps / usableShare(config), leastCost * subcarrierCount) / subcarrierCount;
}

/** The most that a user has a use for. */
function wantedKbps(context: SlotContext, k: number, { kind, sender }: Call, soloKbps: number): number {
  const { curve, maxKbps, guaranteedKbps, hasQueue } = context.users[k];
  if (!kind.isElastic)
    return sender.sendsKbps || (maxKbps < Infinity ? maxKbps : guaranteedKbps || tangentKbps(curve) || soloKbps / 50);
  const { arrivalKbps, congestedSlots } = context.memory.users[k];
  const isDrained = !kind.isCall && hasQueue && congestedSlots < context.config.windowSlots;
  return Math.min(maxKbps, curve.fullKbps, isDrained ? TUNING.growth * arrivalKbps : Infinity);
}

/** The rates that a user can take, rising. */
function ladderOf(context: SlotContext, k: number, { kind, sender }: Call, mostKbps: number): number[] {
  const { curve, guaranteedKbps, minKbps } = context.users[k];
  const goodKbps = kind.isCall || guaranteedKbps === 0 ? goodKbpsOf(curve) * TUNING[kind.margin] : 0;
  const least = Math.max(guaranteedKbps, minKbps, goodKbps) || mostKbps / 100;
  const top = kind.isSelfAdapting ? Math.min(mostKbps, TUNING.reach * Math.max(least, sender.sendsKbps)) : mostKbps;
  // A table is straight between its corners, so only they and the ends can be best.
  if (curve.kind === 'table')
    return least < top ? [least, ...curve.cornersKbps.filter((kbps) => kbps > least && kbps < top), top] : [top];
  const ratio = Math.max(LADDER_RATIO, (top / least) ** (1 / MAX_RUNGS));
  const ladder: number[] = [];
  for (let kbps = least; kbps < top && ladder.length < MAX_RUNGS; kbps *= ratio) ladder.push(kbps);
  ladder.push(top);
  return ladder;
}

/** Undefined for a user that can be given nothing. */
export function offerOf(context: SlotContext, k: number, call: Call): Offer | undefined {
  const { config, link, subcarrierCount } = context;
  const { curve, weight, minKbps, guaranteedKbps } = context.users[k];
  const { kind } = call;
  const soloKbps = usableShare(config) * subcarrierCount * link.kbpsPerNat * natsEach(context, k, subcarrierCount);
  const wanted = wantedKbps(context, k, call, soloKbps);
  if (!(soloKbps > 0 && wanted > 0)) return undefined;
  const ladder = kind.isElastic
    ? ladderOf(context, k, call, Math.min(wanted, Math.max(soloKbps, guaranteedKbps)))
    : [wanted];
  // A call that gets all that it sends is good, as voice is far below the inflection of a curve for video.
  const goodKbps = Math.min(wanted, goodKbpsOf(curve));
  const tangentUtility = curve.value(tangentKbps(curve));
  const bonus = kind.isCall ? TUNING.goodBonus * tangentUtility : 0;
  // The upper hull of worth against cost, from the least rate.
  const hull: (Rung & { worth: number })[] = [];
  let [cost, bestYield] = [0, 0];
  for (const kbps of ladder) {
    cost = Math.max(cost * (1 + 1e-6), costOf(context, k, kbps, cost));
    const worth = weight * (curve.value(kbps) + (kbps >= goodKbps ? bonus : 0));
    const slope = (): number => (worth - hull[hull.length - 1].worth) / (cost - hull[hull.length - 1].cost);
    while (hull.length > 1 && hull[hull.length - 1].yield <= slope()) hull.pop();
    hull.push({ k, kbps, cost, worth, yield: hull.length > 0 ? slope() : 0 });
    bestYield = Math.max(bestYield, worth / cost || 0);
  }
  const [entry, ...steps] = hull;
  entry.yield = bestYield;
  for (const step of steps) step.yield = Math.min(step.yield, bestYield);
  const aliveKbps = kind.isSelfAdapting ? TUNING.aliveShare * goodKbpsOf(curve) : 0;
  const floorKbps = kind.isCall ? Math.min(minKbps || aliveKbps, entry.kbps) : 0;
  const floorCost = costOf(context, k, floorKbps);
  const floorYield = (weight * (curve.value(floorKbps) + TUNING.aliveBonus * tangentUtility)) / floorCost;
  const floor = floorKbps > 0 ? { k, kbps: floorKbps, cost: floorCost, yield: floorYield } : undefined;
  return { floor, entry, steps };
}
