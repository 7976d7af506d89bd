import { clamp, listOf, mapped } from '../../model/vectors.js';
import { bandMeans, learnedMeans, observe } from '../../solver/forecast/channel-history.js';
import type { Demand, Outlook } from '../../solver/pricing/demand.js';
import { KnownSlot } from '../../solver/pricing/known-slot.js';
import { Market } from '../../solver/pricing/market.js';
import { type Accuracy, Newton } from '../../solver/pricing/newton.js';
import type { Supply } from '../../solver/pricing/supply.js';
import { assignAtLevels } from '../../solver/rounding/at-levels.js';
import type { Valuation } from '../../solver/rounding/polish.js';
import { type OpenSlot, realise } from '../../solver/rounding/rounding.js';
import { envelopeValuation, plannedValuation, standbyWeights } from '../../solver/rounding/valuations.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { creditedKbps } from '../memory/memory.js';
import { lackKbps } from '../queues/guarantees.js';
import { reachKbpsOf } from '../queues/queues.js';
import { evenShareLevel, evenSharePrice, openPowerPrices } from './opening-prices.js';

// Later slots correct what an earlier one misses, and smooth the dual. A slot that stands alone is priced again after rounding.
const WITH_LATER_SLOTS: Accuracy = { softness: 0.04, tolerance: 0.015, maxSteps: 30 };
const ALONE: Accuracy = { softness: 0.03, tolerance: 0.03, maxSteps: 40 };

/** The market of one slot and, if given, of later ones: what every priced policy builds on. */
export class SlotMarket {
  readonly market: Market;
  readonly newton: Newton;
  readonly accuracy: Accuracy;
  readonly slots: OpenSlot[];

  /** `repeats` is the number of slots that this slot's gains stand for. */
  constructor(
    readonly context: SlotContext,
    demands: (Demand | undefined)[],
    later: readonly Supply[] = [],
    repeats: number = 1,
  ) {
    const { snr, link, assignment } = context;
    const supply = new KnownSlot(snr, demands.length, link, plannedKbpsPerNat(context) * repeats);
    this.slots = [{ supply, assignment }];
    this.market = new Market(demands, [supply, ...later], link, context.subcarrierCount);
    this.newton = new Newton(this.market);
    const { softness, tolerance, maxSteps } = later.length > 0 ? WITH_LATER_SLOTS : ALONE;
    // With few subcarriers per user, rounding is coarse, and finer prices would cost steps and gain nothing.
    const coarseness = clamp(Math.sqrt((6 * demands.length) / context.subcarrierCount), 1, 2.5);
    this.accuracy = { softness: coarseness * softness, tolerance: Math.min(0.04, coarseness * tolerance), maxSteps };
  }

  /** Starts from the prices that `warmPrice` knows, where it returns more than 0. */
  open(warmPrice: (k: number) => number): void {
    const { market, context } = this;
    let meanSnr: Float64Array | undefined;
    for (let k = 0; k < market.userCount; k++) {
      if (context.link.ownBudgets) {
        meanSnr ??= bandMeans(context.snr, market.userCount);
        market.entryLevels[k] = context.memory.users[k].waterLevel || evenShareLevel(market, meanSnr[k]);
      }
      let price = market.demands[k] ? warmPrice(k) : 1;
      if (!(price > 0)) {
        meanSnr ??= bandMeans(context.snr, market.userCount);
        price = evenSharePrice(market, k, meanSnr[k]);
      }
      market.setRatePrice(k, price);
    }
    openPowerPrices(market, this.slots, context.users);
  }

  clear(): boolean {
    return this.newton.solve(this.accuracy);
  }

  /** Fills the context's assignment from the market as it stands. */
  realise(converged: boolean): Verdict {
    const valuation = realise(this.newton, this.slots, this.context.users, plannedKbpsPerNat(this.context));
    return this.verdict(converged, valuation);
  }

  /**
   * Fills the whole slot, of which the market may have seen a sample, in one pass at the market's prices. It needs no
   * backlogs. Where blocks are built from nothing, it only notes the rates that were sold.
   */
  realiseAtPrices({ assignment, users, kbpsPerNat }: SlotContext, converged: boolean): Verdict {
    const { market, context } = this;
    const weights = standbyWeights(market.prices, users);
    const valuation =
      market.supplies.length > 1
        ? plannedValuation(market, weights, plannedKbpsPerNat(context))
        : envelopeValuation(market, weights);
    if (assignment.isAdvisory) context.assignment.carriedNats.set(market.supplies[0].nats);
    else {
      const levels = floats(users.length);
      for (let k = 0; k < users.length; k++) levels[k] = market.prices[k] / market.prices[market.powerIndex(0, k)] || 0;
      assignAtLevels(assignment, market.ratePrices, levels, weights, kbpsPerNat, valuation);
    }
    return this.verdict(converged, valuation);
  }

  /** Reports the prices, and remembers them for the next slot's start. */
  verdict(converged: boolean, valuation: Valuation): Verdict {
    const { market, context } = this;
    context.memory.users.forEach((user, k) => {
      user.ratePrice = market.prices[k];
      if (context.earlierSlots === 0) user.openingPrice = market.prices[k];
      if (context.link.ownBudgets && market.supplyKbps[k] > 0)
        user.waterLevel = market.prices[k] / market.prices[market.powerIndex(market.supplies.length - 1, k)];
    });
    return {
      iterations: market.steps,
      converged,
      valuation,
      ratePrices: listOf(market.userCount, (k) => market.prices[k]),
      powerPrices: listOf(market.budgetCount, (b) =>
        context.link.equalPower || (context.link.ownBudgets && market.prices[b] === 0)
          ? 0
          : market.prices[market.powerIndex(0, b)],
      ),
    };
  }
}

/** Each user's prospects in this slot, or in the rest of the window. A guarantee that is kept counts as had. */
export function outlooksOf(context: SlotContext, looksAhead: boolean): Outlook[] {
  const { users, memory, guarantees } = context;
  return mapped(users, ({ curve, weight }, k) => ({
    curve,
    weight,
    haveKbps: creditedKbps(memory.users[k]) + (guarantees?.kept[k] ? lackKbps(context, k) : 0),
    reachKbps: reachKbpsOf(context, k, looksAhead && context.laterSlots > 0),
  }));
}

/** What one nat in one slot adds to a window average, as far as a plan can count on it. */
export function plannedKbpsPerNat({ kbpsPerNat, supplyShare }: SlotContext): number {
  return kbpsPerNat * supplyShare;
}

/** Adds this slot to the channel's history, and returns each user's mean SNR. */
export function learnChannel({ memory, snr, givenMeanSnr }: SlotContext): Float64Array {
  memory.fading = observe(memory.fading, memory.users, snr);
  return givenMeanSnr ?? learnedMeans(memory.fading, memory.users);
}
