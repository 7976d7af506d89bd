import { type Bearer, bearerOf, utilitiesOf } from '../../model/bearers.js';
import { checkUsers } from '../../model/check-users.js';
import { NO_SPEC, type RadioConfig, type UserSpec } from '../../model/config.js';
import { type Gains, snrPerGain, writeSnr } from '../../model/gains.js';
import { linkOf } from '../../model/link.js';
import { type BlockRules, blockRulesOf } from '../../model/rules.js';
import { curveOf } from '../../model/utility.js';
import { listOf, range, sum } from '../../model/vectors.js';
import { searchBlocks } from '../../solver/blocks/search.js';
import { dualValue } from '../../solver/bounds/dual-bound.js';
import { bandMeans } from '../../solver/forecast/channel-history.js';
import { envelopeDemand, type Outlook } from '../../solver/pricing/demand.js';
import { KnownSlot } from '../../solver/pricing/known-slot.js';
import { Market } from '../../solver/pricing/market.js';
import { type Accuracy, Newton } from '../../solver/pricing/newton.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import { totalsKbps } from '../../solver/rounding/polish.js';
import { type OpenSlot, realise } from '../../solver/rounding/rounding.js';
import { trueValuation } from '../../solver/rounding/valuations.js';
import { floats, withScratch, zeros } from '../../solver/scratch.js';
import { evenShareLevel, evenSharePrice, openPowerPrices } from './opening-prices.js';

export interface PlannedSlot {
  owners: number[];
  powers: number[];
  ratesKbps: number[];
}

export interface KnownWindowPlan {
  slots: PlannedSlot[];
  averageRatesKbps: number[];
  utilities: number[];
  utility: number;
  converged: boolean;
  method?: 'fast' | 'subgradient';
}

export const PLAN_ACCURACY: Accuracy = { softness: 0.01, tolerance: 2e-3, maxSteps: 60 };
const SWEEPS = 3;
const SHARPENING = [0.15, 0.04, 0.01, 0.003, 0.001];

/**
 * The market of a window whose every slot is known: one λ per user, and one μ per slot. Build it within `withScratch`.
 */
export class WindowMarket {
  readonly users: Bearer[];
  private readonly powerBudgets: number[];
  readonly rules: BlockRules;
  readonly outlooks: Outlook[];
  readonly slots: OpenSlot[];
  readonly supplies: KnownSlot[];
  readonly market: Market;
  readonly newton: Newton;
  readonly kbpsPerNat: number;
  /** The least value of (5) that was met: the paper's bound (4). */
  readonly dualBound: number = Infinity;
  private readonly dualPrices: number[];

  constructor(
    readonly config: RadioConfig,
    gains: Gains,
    specs?: readonly UserSpec[],
  ) {
    const { userCount, subcarrierCount, slotCount = 1 } = gains;
    const link = linkOf(config);
    this.kbpsPerNat = link.kbpsPerNat / slotCount;
    checkUsers(config, subcarrierCount, specs);
    const rows = range(userCount);
    this.rules = blockRulesOf(config);
    const usualCurve = curveOf(config.utility);
    this.users = rows.map((row) => bearerOf(config, usualCurve, NO_SPEC, specs?.[row] ?? NO_SPEC));
    this.powerBudgets = rows.map((row) => specs?.[row].powerBudget ?? config.powerBudget);
    const scales = Float64Array.from(this.powerBudgets, (powerBudget) => snrPerGain(gains, config, powerBudget));
    this.outlooks = this.users.map(({ curve, weight, backlogKbps }) => ({
      curve,
      weight,
      haveKbps: 0,
      reachKbps: backlogKbps,
    }));
    const meanSnr = zeros(userCount);
    this.slots = listOf(slotCount, (t) => {
      const snr = floats(userCount * subcarrierCount);
      writeSnr(gains, t, rows, scales, snr);
      for (const [k, mean] of bandMeans(snr, userCount).entries()) meanSnr[k] += mean / slotCount;
      return {
        supply: new KnownSlot(snr, userCount, link, this.kbpsPerNat),
        assignment: new Assignment(snr, link, this.users),
      };
    });
    this.supplies = this.slots.map(({ supply }) => supply);
    const demands = this.outlooks.map((outlook) => envelopeDemand(outlook));
    this.market = new Market(demands, this.supplies, link, subcarrierCount);
    this.newton = new Newton(this.market);
    for (let k = 0; k < userCount; k++) {
      if (link.ownBudgets) this.market.entryLevels[k] = evenShareLevel(this.market, meanSnr[k]);
      this.market.setRatePrice(k, evenSharePrice(this.market, k, meanSnr[k]));
    }
    openPowerPrices(this.market, this.slots, this.users);

    const [lows, highs] = [this.users.map(() => 0), this.users.map(({ backlogKbps }) => backlogKbps)];
    this.dualPrices = Array.from(this.market.prices);
    for (const softness of SHARPENING) {
      this.newton.solve({ softness, tolerance: softness / 5, maxSteps: 40 });
      const bound = dualValue(this.market, this.supplies, this.outlooks, lows, highs);
      if (!(bound < this.dualBound)) continue;
      this.dualBound = bound;
      this.dualPrices = Array.from(this.market.prices);
    }
  }

  /** Returns to the paper's dual and its solution. */
  reset(): void {
    this.market.prices.set(this.dualPrices);
    this.outlooks.forEach((outlook, k) => {
      this.market.demands[k] = envelopeDemand(outlook);
    });
  }

  realise(): void {
    realise(this.newton, this.slots, this.users, this.kbpsPerNat);
  }

  /** Searches each slot in turn for the blocks that add the most utility to what the other slots carry. */
  private searchSlots(): void {
    const assignments = this.slots.map(({ assignment }) => assignment);
    const { kbpsPerNat, rules } = this;
    const totals = totalsKbps(assignments, kbpsPerNat);
    for (let sweep = 0; sweep < SWEEPS; sweep++) {
      for (const assignment of assignments) {
        const outlooks = this.outlooks.map((outlook, k) => ({
          ...outlook,
          haveKbps: Math.max(0, totals[k] - kbpsPerNat * assignment.usefulNats(k)),
        }));
        const start = sweep > 0 || !rules.isBinding ? 'rival' : undefined;
        searchBlocks(assignment, rules, {
          valuation: trueValuation(outlooks),
          kbpsPerNat,
          maxUsers: rules.maxUsers,
          start,
        });
        for (let k = 0; k < totals.length; k++)
          totals[k] = outlooks[k].haveKbps + kbpsPerNat * assignment.usefulNats(k);
      }
    }
  }

  private inCallersUnits({ owners, powers, carriedNats, link, subcarrierCount }: Assignment): PlannedSlot {
    return {
      owners: Array.from(owners),
      powers: Array.from(owners, (k, n) => (k < 0 ? 0 : powers[n] * (this.powerBudgets[k] / subcarrierCount))),
      ratesKbps: this.users.map(({ backlogKbps }, k) =>
        Math.min(Math.max(0, carriedNats[k]) * link.kbpsPerNat, backlogKbps),
      ),
    };
  }

  /** The plan that the assignments hold, once they keep the rules. */
  read(converged: boolean): KnownWindowPlan {
    if (this.rules.isBinding || this.market.link.ownBudgets) this.searchSlots();
    const slots = this.slots.map(({ assignment }) => this.inCallersUnits(assignment));
    const averageRatesKbps = this.users.map((_, k) => sum(slots.map(({ ratesKbps }) => ratesKbps[k])) / slots.length);
    const utilities = utilitiesOf(this.users, averageRatesKbps);
    return { slots, averageRatesKbps, utilities, utility: sum(utilities), converged };
  }

  /** The outlooks, each limited to the rate that the user would get with the whole cell to itself. */
  soloOutlooks(): Outlook[] {
    return this.outlooks.map((outlook, k) =>
      withScratch(() => {
        const weights = zeros(this.users.length).fill(1);
        let nats = 0;
        for (const { assignment } of this.slots) {
          assignment.owners.fill(k);
          assignment.fill(weights, false);
          nats += assignment.usefulNats(k);
        }
        return { ...outlook, reachKbps: nats * this.kbpsPerNat * (1 + 1e-9) };
      }),
    );
  }
}
