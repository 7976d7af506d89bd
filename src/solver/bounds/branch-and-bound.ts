import { clamp } from '../../model/vectors.js';
import { Demand, envelopeDemand, type Outlook } from '../pricing/demand.js';
import type { KnownSlot } from '../pricing/known-slot.js';
import type { Accuracy, Newton } from '../pricing/newton.js';
import { dualValue } from './dual-bound.js';

/** A box of final rates, with a proven bound on the utility inside it. */
interface Box {
  lowsKbps: number[];
  highsKbps: number[];
  bound: number;
  prices: number[];
  /** Where to cut next. Undefined when every user is on its curve, so that cutting gains nothing. */
  cut?: { k: number; kbps: number };
}

export interface Search {
  /** A plan's utility. The search stops once the bound is within `gap` of the best that it knows. */
  knownUtility: number;
  gap: number;
  maxSteps: number;
}

export interface Proof {
  upperBound: number;
  boxes: number;
  /** Rates that promise more than the known plan, if the search met any. */
  betterRatesKbps?: number[];
}

const ACCURACY: Accuracy = { softness: 0.02, tolerance: 0.01, maxSteps: 14 };
/** What a box's least rate is offered, in multiples of λ̄. An empty box then gets a bound far below any plan. */
const INSISTENCE = 8;

/**
 * Tightens the dual bound by cutting the range of a user that the relaxation leaves under its envelope, always in the
 * box with the highest bound (after Udell and Boyd, "Maximizing a Sum of Sigmoids"). The boxes cover every plan at
 * all times, so the highest bound is true whenever the search stops.
 */
export function branchAndBound(
  newton: Newton,
  slots: readonly KnownSlot[],
  outlooks: readonly Outlook[],
  rootBound: number,
  search: Search,
): Proof {
  const { market } = newton;
  const lastStep = market.steps + search.maxSteps;
  const proof: Proof = { upperBound: rootBound, boxes: 0 };
  let bestUtility = search.knownUtility;

  function solve(lowsKbps: number[], highsKbps: number[], parent: Pick<Box, 'bound' | 'prices'>): Box {
    market.prices.set(parent.prices);
    outlooks.forEach((outlook, k) => {
      market.demands[k] = demandWithin(outlook, lowsKbps[k], highsKbps[k]);
      market.setRatePrice(k, parent.prices[k]);
    });
    const cleared = newton.solve(ACCURACY);
    proof.boxes++;
    const bound = Math.min(parent.bound, dualValue(market, slots, outlooks, lowsKbps, highsKbps));
    const box: Box = { lowsKbps, highsKbps, bound, prices: Array.from(market.prices) };
    let utility = 0;
    let widestGap = 1e-4 * bestUtility;
    outlooks.forEach(({ curve, weight }, k) => {
      const kbps = clamp(market.supplyKbps[k], lowsKbps[k], highsKbps[k]);
      utility += weight * curve.value(Math.min(market.supplyKbps[k], highsKbps[k]));
      const demand = market.demands[k];
      const stair = demand?.stairAt(kbps) ?? -1;
      if (!demand || stair < 0) return;
      const gap =
        demand.value(kbps) - demand.value(lowsKbps[k]) - weight * (curve.value(kbps) - curve.value(lowsKbps[k]));
      if (gap <= widestGap) return;
      widestGap = gap;
      const [start, end] = [demand.stairEndsKbps[stair - 1] ?? 0, demand.stairEndsKbps[stair]];
      box.cut = { k, kbps: clamp(kbps, start + 0.45 * (end - start), start + 0.8 * (end - start)) };
    });
    // A little is taken off, since these rates share subcarriers and only roughly meet the budget.
    if (cleared && 0.997 * utility > bestUtility) {
      bestUtility = 0.997 * utility;
      proof.betterRatesKbps = Array.from(market.supplyKbps);
    }
    return box;
  }

  const whole = { bound: rootBound, prices: Array.from(market.prices) };
  // In rising order of bound.
  const boxes = [
    solve(
      outlooks.map(() => 0),
      outlooks.map(({ reachKbps }) => reachKbps),
      whole,
    ),
  ];
  for (;;) {
    const top = boxes[boxes.length - 1];
    proof.upperBound = top.bound;
    if (!top.cut || top.bound <= bestUtility * (1 + search.gap) || market.steps >= lastStep) return proof;
    boxes.pop();
    const { k, kbps } = top.cut;
    for (const box of [
      solve(top.lowsKbps, top.highsKbps.with(k, kbps), top),
      solve(top.lowsKbps.with(k, kbps), top.highsKbps, top),
    ]) {
      boxes.splice(boxes.findLastIndex(({ bound }) => bound <= box.bound) + 1, 0, box);
    }
  }
}

function demandWithin(outlook: Outlook, lowKbps: number, highKbps: number): Demand | undefined {
  const above = envelopeDemand({ ...outlook, haveKbps: lowKbps }, highKbps);
  if (lowKbps === 0) return above;
  const price = INSISTENCE * Math.max(above?.maxPrice ?? 0, envelopeDemand(outlook)?.maxPrice ?? 0);
  return above?.after(lowKbps, price) ?? new Demand([price], [lowKbps]);
}
