import { natsOf } from '../../model/link.js';
import { type Mcs, mcsFor, transportBlockBits } from '../../model/nr.js';
import { deviationDbOf, marginDbOf, normalTail, type Risk } from '../../model/risk.js';
import { type BlockRules, type Grid, type Radio, widthOf } from '../../model/rules.js';
import { quickLog1p } from '../logarithms.js';
import type { Assignment } from '../rounding/assignment.js';
import { floats, integers, zeros } from '../scratch.js';
import { safestMcs } from './safest-mcs.js';

/** A product is turned into its logarithm once it passes this, long before it could overflow. */
const LARGE = 1e100;
/** In deviations. */
const LIKELY_FADE = 3;

/**
 * A block on trial, grown one subcarrier at a time. In the uplink it has its phone's whole budget. In the downlink it
 * has one share per subcarrier, which the cell can always give. Rates are those of one layer in a whole slot.
 */
export class Block {
  readonly subcarriers: Int32Array;
  count = 0;
  /** In usual subcarriers. */
  width = 0.5;
  /** With NR grants: those of the last rate that was worked out. */
  mcs = -1;
  bits = 0;
  /** And for a phone with a risk: how far that MCS is below the expected channel, how unsure that is, and its chance of failing. */
  marginDb = 0.5;
  deviationDb = 0.5;
  failure = 0.5;
  /** Subcarriers added and rates worked out so far: the unit in which a search is capped. */
  work = 0;
  /** [user][subcarrier]: the rate at one share of power. 0 for the users that have no data. */
  readonly shareNats: Float64Array;
  private readonly snrs: Float64Array;
  /** The rate of each of its subcarriers: at one share of power, and at the power that it has. */
  private readonly each: Float64Array;
  private readonly powered: Float64Array;
  private user = 0;
  private worstSnr = 0.5;
  private worstNats = 0.5;
  private bestNats = 0.5;
  private inverseSum = 0.5;
  private natsSum = 0.5;

  constructor(
    private readonly slot: Assignment,
    private readonly rules: BlockRules,
    private readonly radios: readonly Radio[],
  ) {
    const { snr, userCount, subcarrierCount, backlogNats } = slot;
    const { maxNats } = rules.link;
    this.subcarriers = integers(subcarrierCount);
    this.snrs = floats(subcarrierCount);
    this.each = floats(subcarrierCount);
    this.powered = floats(subcarrierCount);
    const shareNats = zeros(snr.length);
    for (let k = 0; k < userCount; k++)
      for (let n = 0; backlogNats[k] > 0 && n < subcarrierCount; n++)
        shareNats[k * subcarrierCount + n] = Math.min(quickLog1p(snr[n * userCount + k]), maxNats);
    this.shareNats = shareNats;
  }

  start(k: number): void {
    this.user = k;
    this.count = this.width = this.inverseSum = this.natsSum = this.bestNats = 0;
    this.worstSnr = Infinity;
  }

  add(n: number): void {
    const { slot, user } = this;
    const snr = slot.snr[n * slot.userCount + user];
    const nats = this.shareNats[user * slot.subcarrierCount + n];
    const width = widthOf(this.rules, n);
    this.snrs[this.count] = snr;
    this.each[this.count] = nats;
    this.subcarriers[this.count++] = n;
    this.width += width;
    this.inverseSum += 1 / snr;
    this.natsSum += width * nats;
    if (nats > this.bestNats) this.bestNats = nats;
    if (snr < this.worstSnr) {
      this.worstSnr = snr;
      this.worstNats = nats;
    }
    this.work++;
  }

  /** In the downlink, its rate is at most a little above this, by the rounding of a block's size. */
  get shareSum(): number {
    return this.natsSum;
  }

  get prbs(): number {
    return Math.round(this.width * (this.rules.grid?.usualPrbs ?? 1));
  }

  /** What the carrier grants it, at its best powers. */
  nats(): number {
    const { count, rules, powered, snrs } = this;
    const { link } = rules;
    this.work += 2;
    if (count === 0) return 0;
    const { mostPower } = this.radios[this.user];
    const budget = link.ownBudgets ? this.slot.subcarrierCount : count;
    const isEven = rules.isEven || mostPower < Infinity;
    const power = Math.min(mostPower, budget / (link.ownBudgets && rules.isEven ? this.width : count));
    // The best powers for the worst subcarrier make all of them equal.
    if (rules.isWorst && !isEven) return this.levelNats(natsOf(link, budget / this.inverseSum));
    if (rules.isWorst) return this.levelNats(link.ownBudgets ? natsOf(link, this.worstSnr * power) : this.worstNats);
    if (!link.ownBudgets) return this.granted(this.each, this.natsSum, this.bestNats);
    this.work += count >> 2;
    if (!rules.grid) return isEven ? this.evenNats(power) : this.waterFilledNats(this.waterLevel(budget), budget);
    const level = isEven ? 0 : this.waterLevel(budget);
    for (let i = 0; i < count; i++)
      powered[i] = natsOf(link, isEven ? power * snrs[i] : Math.max(0, level * snrs[i] - 1));
    return this.poweredNats();
  }

  /** What the carrier grants it at these powers, which are by subcarrier. */
  natsAt(powers: Float64Array): number {
    const { count, powered, rules } = this;
    let worst = Infinity;
    for (let i = 0; i < count; i++) {
      powered[i] = natsOf(rules.link, powers[this.subcarriers[i]] * this.snrs[i]);
      worst = Math.min(worst, powered[i]);
    }
    return count === 0 ? 0 : rules.isWorst ? this.levelNats(worst) : this.poweredNats();
  }

  private levelNats(nats: number): number {
    return this.granted(this.powered, this.width * nats, 0);
  }

  private poweredNats(): number {
    return this.granted(this.powered, this.cappedSum(this.powered, Infinity), Infinity);
  }

  private cappedSum(each: Float64Array, mostNats: number): number {
    let nats = 0;
    for (let i = 0; i < this.count; i++) nats += widthOf(this.rules, this.subcarriers[i]) * Math.min(mostNats, each[i]);
    return nats;
  }

  /** The highest MCS that the block reaches when no subcarrier counts for more than that MCS's modulation carries. */
  private decodableMcs(table: readonly Mcs[], each: Float64Array, nats: number, bestNats: number): number {
    let mcs = mcsFor(table, nats / this.width / Math.LN2);
    while (mcs >= 0 && bestNats > table[mcs].order * Math.LN2) {
      const { order } = table[mcs];
      const capped = mcsFor(table, this.cappedSum(each, order * Math.LN2) / this.width / Math.LN2, mcs);
      if (capped < 0 || table[capped].order === order) return capped;
      mcs = capped;
    }
    return mcs;
  }

  private granted(each: Float64Array, nats: number, bestNats: number): number {
    const { grid } = this.rules;
    if (!grid) return nats;
    const { layers, leastNats, minMcs, maxMcs, risk } = this.radios[this.user];
    // An uplink phone that cannot reach MCS 0 should narrow its block first.
    const isFloored = nats >= this.width * leastNats && (this.count === 1 || !this.rules.link.ownBudgets);
    this.mcs = Math.min(maxMcs, Math.max(isFloored ? 0 : -1, this.decodableMcs(grid.table, each, nats, bestNats)));
    if (this.mcs < minMcs || grid.resPerPrb === 0) return 0;
    if (risk) this.allowFor(risk, grid, nats);
    return this.sized(grid, layers);
  }

  /** What its subcarriers would carry beyond the modulation's limit, each for at most `mostDb`. */
  private excess(power: number, mostDb: number): number {
    const { maxNats } = this.rules.link;
    let nats = 0;
    for (let i = 0; i < this.count && (power > 1 || this.bestNats >= maxNats); i++) {
      const over = Math.min(quickLog1p(power * this.snrs[i]) - maxNats, (mostDb * Math.LN10) / 10);
      if (over > 0) nats += widthOf(this.rules, this.subcarriers[i]) * over;
    }
    return nats;
  }

  /** Lowers the MCS to the one that is worth its risk. */
  private allowFor(risk: Risk, { table, resPerPrb, usualPrbs }: Grid, nats: number): void {
    const { rules, count, width } = this;
    const { layers, minMcs, mostPower } = this.radios[this.user];
    this.deviationDb = deviationDbOf(risk, Math.expm1((this.natsSum + this.excess(1, Infinity)) / width), count);
    const deviationDb = Math.sqrt(this.deviationDb ** 2 + risk.doubtDb);
    // SNR beyond what the modulation carries adds no rate, but it is margin against any likely fade.
    const power = rules.link.ownBudgets ? Math.min(mostPower, this.slot.subcarrierCount / count) : 1;
    const reserve =
      rules.isWorst && nats < width * rules.link.maxNats ? 0 : this.excess(power, LIKELY_FADE * deviationDb);
    const expectedRoot = Math.cbrt(Math.expm1((nats + reserve) / width));
    const elements = resPerPrb * this.prbs * layers;
    const queuedBits = (this.slot.backlogNats[this.user] * resPerPrb * usualPrbs * layers) / Math.LN2;
    this.mcs = safestMcs(risk, table, minMcs, this.mcs, { expectedRoot, deviationDb, count, elements, queuedBits });
    this.marginDb = marginDbOf(expectedRoot, table[this.mcs].neededRoot);
    this.failure = normalTail(this.marginDb / deviationDb);
  }

  private sized({ table, resPerPrb, usualPrbs }: Grid, layers: number): number {
    this.bits = transportBlockBits(table[this.mcs], resPerPrb * this.prbs * layers);
    return (this.bits * Math.LN2) / (resPerPrb * usualPrbs * layers);
  }

  private evenNats(power: number): number {
    const most = Math.expm1(this.rules.link.maxNats);
    let nats = 0;
    // Π(1 + x) − 1, which keeps its digits when every x is tiny.
    let excess = 0;
    for (let i = 0; i < this.count; i++) {
      excess += Math.min(most, power * this.snrs[i]) * (1 + excess);
      if (excess < LARGE) continue;
      nats += Math.log(excess);
      excess = 0;
    }
    return nats + Math.log1p(excess);
  }

  private waterLevel(budget: number): number {
    const { snrs, count } = this;
    let level = (budget + this.inverseSum) / count;
    if (level * this.worstSnr >= 1) return level;
    // The level only falls, so each round reads only those that the last one left wet.
    const wet = this.powered;
    for (let from = snrs, before = count; ; from = wet) {
      let volume = budget;
      let wetCount = 0;
      for (let i = 0; i < before; i++) {
        wet[wetCount] = from[i];
        wetCount += Number(level * from[i] >= 1);
      }
      if (wetCount >= before || wetCount === 0) return level;
      for (let i = 0; i < wetCount; i++) volume += 1 / wet[i];
      level = volume / wetCount;
      before = wetCount;
    }
  }

  private waterFilledNats(level: number, budget: number): number {
    const { snrs, count } = this;
    const most = Math.exp(this.rules.link.maxNats);
    let nats = 0;
    let product = 1;
    let bestSnr = 0;
    for (let i = 0; i < count; i++) {
      bestSnr = Math.max(bestSnr, snrs[i]);
      product *= Math.min(most, Math.max(1, level * snrs[i]));
      if (product < LARGE) continue;
      nats += Math.log(product);
      product = 1;
    }
    // So weak a signal is lost in the rounding of the level, and all its power goes to one subcarrier.
    return budget * bestSnr < 1e-6 ? budget * bestSnr : nats + Math.log(product);
  }
}
