import { clamp, listOf } from '../model/vectors.js';
import { bandMeans, learnedMeans, observe } from '../solver/forecast/channel-history.js';
import type { Demand, Outlook } from '../solver/pricing/demand.js';
import { KnownSlot } from '../solver/pricing/known-slot.js';
import { Market } from '../solver/pricing/market.js';
import { type Accuracy, Newton } from '../solver/pricing/newton.js';
import type { Supply } from '../solver/pricing/supply.js';
import { type OpenSlot, realise } from '../solver/rounding/rounding.js';
import type { SlotContext, Verdict } from './context.js';
import { evenSharePrice, openPowerPrices } from './opening-prices.js';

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
    const { snr, link, kbpsPerNat, assignment } = context;
    const supply = new KnownSlot(snr, demands.length, link, kbpsPerNat * repeats);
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
    realise(this.newton, this.slots, this.context.users, this.context.kbpsPerNat);
    return this.verdict(converged);
  }

  /** Reports the prices, and remembers them for the next slot's start. */
  verdict(converged: boolean): Verdict {
    const { market, context } = this;
    context.memory.users.forEach((user, k) => {
      user.ratePrice = market.prices[k];
      if (context.slotInWindow === 0) user.openingPrice = market.prices[k];
    });
    return {
      iterations: market.steps,
      converged,
      ratePrices: listOf(market.userCount, (k) => market.prices[k]),
      powerPrice: context.link.equalPower ? 0 : market.prices[market.userCount],
    };
  }
}

/** Each user's prospects over this slot and `laterSlots` more. What will arrive to be sent is taken from what has. */
export function outlooksOf({ users, memory, config }: SlotContext, laterSlots: number): Outlook[] {
  return users.map(({ curve, weight, backlogKbps }, k) => {
    const { accumulatedKbps, arrivalKbps, congestedSlots } = memory.users[k];
    // A full queue drops what arrives, so one that has not emptied for a window may have any amount to come.
    const laterKbps = laterSlots > 0 && congestedSlots > config.windowSlots ? Infinity : laterSlots * arrivalKbps;
    const reachKbps = accumulatedKbps + (backlogKbps + laterKbps) / config.windowSlots;
    return { curve, weight, haveKbps: accumulatedKbps, reachKbps };
  });
}

export function laterSlotCount({ config, slotInWindow }: SlotContext): number {
  return config.windowSlots - slotInWindow - 1;
}

/** Adds this slot to the channel's history, and returns each user's mean SNR. */
export function learnChannel({ memory, snr, givenMeanSnr }: SlotContext): Float64Array {
  memory.fading = observe(memory.fading, memory.users, snr);
  return givenMeanSnr ?? learnedMeans(memory.fading, memory.users);
}
