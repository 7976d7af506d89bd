import { usableShare } from '../../model/tdd.js';
import { type Curve, tangentKbps } from '../../model/utility.js';
import type { SlotContext } from '../context.js';
import { natsEach, subcarriersFor } from '../memory/efficiency.js';
import { type Call, isCall } from './call.js';

/** A call that is good is worth this share of its tangent utility on top of its quality. */
const GOOD_BONUS = 0.25;
/** One step up a user's rates. `cost` is the share of the band that it adds, and `yield` its worth per share. */
export interface Rung {
  k: number;
  kbps: number;
  cost: number;
  yield: number;
  isEntry: boolean;
}

/** What a user could be given: the least that is of use, then steps of falling yield. */
export interface Offer {
  entry: Rung;
  steps: Rung[];
}

const LADDER_RATIO = 1.15;
const MAX_RUNGS = 40;
/** Above the inflection by this much, no second of a call falls below it. A sender that backs off needs more. */
const FOLLOWER_MARGIN = 1.12;
const ADAPTER_MARGIN = 1.25;

/** The rate at which a call starts to be good. It is 0 for a curve that has no such point. */
function goodKbps(curve: Curve): number {
  return curve.kind === 'smooth' ? curve.inflectionKbps : tangentKbps(curve) / FOLLOWER_MARGIN;
}

/** The rates that a user can take, rising. */
function ladderOf(context: SlotContext, k: number, call: Call, soloKbps: number): number[] {
  const user = context.users[k];
  const { curve, followsTarget, maxKbps, guaranteedKbps, hasQueue } = user;
  if (isCall(user) && !followsTarget && !call.adapts)
    return [call.sendsKbps || (maxKbps < Infinity ? maxKbps : guaranteedKbps || tangentKbps(curve) || soloKbps / 50)];
  const { arrivalKbps, congestedSlots } = context.memory.users[k];
  const isDrained = !isCall(user) && hasQueue && congestedSlots < context.config.windowSlots;
  const top = Math.min(
    maxKbps,
    curve.fullKbps,
    Math.max(soloKbps, guaranteedKbps),
    isDrained ? 1.2 * arrivalKbps : Infinity,
  );
  const useful = goodKbps(curve) * (call.adapts ? ADAPTER_MARGIN : FOLLOWER_MARGIN);
  const least = Math.max(guaranteedKbps, isCall(user) || guaranteedKbps === 0 ? useful : 0) || top / 100;
  const ratio = Math.max(LADDER_RATIO, (top / least) ** (1 / MAX_RUNGS));
  // A table is straight between its corners, so only they and the ends can be best.
  if (curve.kind === 'table')
    return least < top ? [least, ...curve.cornersKbps.filter((kbps) => kbps > least && kbps < top), top] : [top];
  const ladder: number[] = [];
  for (let kbps = least; kbps < top; kbps *= ratio) ladder.push(kbps);
  return [...ladder, top];
}

/** Undefined for a user that can be given nothing. */
export function offerOf(context: SlotContext, k: number, call: Call): Offer | undefined {
  const { config, link, subcarrierCount } = context;
  const user = context.users[k];
  const { curve, weight } = user;
  const duty = usableShare(config);
  const soloKbps = duty * subcarrierCount * link.kbpsPerNat * natsEach(context, k, subcarrierCount);
  if (!(soloKbps > 0)) return undefined;
  const good = goodKbps(curve);
  const bonus = isCall(user) ? GOOD_BONUS * curve.value(tangentKbps(curve)) : 0;
  // The upper hull of worth against cost, from the least rate.
  const hull: { kbps: number; cost: number; worth: number }[] = [];
  let [count, bestYield] = [0, 0];
  const slope = (from: (typeof hull)[number], to: (typeof hull)[number]): number =>
    (to.worth - from.worth) / (to.cost - from.cost);
  for (const kbps of ladderOf(context, k, call, soloKbps)) {
    count = Math.max(count * (1 + 1e-6), subcarriersFor(context, k, kbps / duty, count));
    const point = {
      kbps,
      cost: count / subcarrierCount,
      worth: weight * (curve.value(kbps) + (kbps >= good ? bonus : 0)),
    };
    while (
      hull.length > 1 &&
      slope(hull[hull.length - 2], hull[hull.length - 1]) <= slope(hull[hull.length - 1], point)
    )
      hull.pop();
    hull.push(point);
    bestYield = Math.max(bestYield, point.worth / point.cost || 0);
  }
  if (!(hull[0].kbps > 0)) return undefined;
  return {
    entry: { k, kbps: hull[0].kbps, cost: hull[0].cost, yield: bestYield, isEntry: true },
    steps: hull.slice(1).map((point, i) => ({
      k,
      kbps: point.kbps,
      cost: point.cost - hull[i].cost,
      yield: Math.min(bestYield, slope(hull[i], point)),
      isEntry: false,
    })),
  };
}
