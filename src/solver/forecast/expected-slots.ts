import type { Link } from '../../model/link.js';
import { clamp } from '../../model/vectors.js';
import { quickLog1p } from '../logarithms.js';
import type { Contests, Supply, Terms } from '../pricing/supply.js';
import { floats, integers, zeros } from '../scratch.js';
import { ATOM_COUNT, type GainLaw, ROW_COUNT } from './gain-law.js';

/** A law that follows each present gain is narrower than a long-run one, and needs the finer ladder. */
const LEVEL_COUNTS = { conditional: 56, longRun: 14 };
const NEGLIGIBLE = 1e-6;
const COUNTS = new Int32Array(ROW_COUNT);

export interface Forecast {
  law: GainLaw;
  meanSnr: Float64Array;
  /** [column][user]: the row of the law that each link follows. The columns stand for all N subcarriers. */
  rows: Int32Array;
  /** Takes users to be independent across the band, so that each one's columns can be pooled into one law. */
  isPooled?: boolean;
  /** Rank users by Property 1's λ·r², not by Φ itself. */
  property1?: boolean;
}

/** Adds to user k's mixture the laws of its columns, each with this weight. */
function addLaws(mixture: Float64Array, k: number, masses: Float64Array, rows: Int32Array, weight: number): void {
  const userCount = mixture.length / ATOM_COUNT;
  const to = k * ATOM_COUNT;
  // In a wide band many columns follow the same law.
  const counts = COUNTS.fill(0, 0, masses.length / ATOM_COUNT);
  for (let i = k; i < rows.length; i += userCount) counts[rows[i]]++;
  for (let row = 0, from = 0; from < masses.length; row++, from += ATOM_COUNT) {
    const share = weight * counts[row];
    for (let a = 0; share > 0 && a < ATOM_COUNT; a++) mixture[to + a] += share * masses[from + a];
  }
}

/**
 * Equations (11)–(13): the expected rate and power of later slots, E[r] = Σ_n ∫ r·f(g | g_t)·P(win | g) dg.
 *
 * Each user's gain atoms are spread onto one ladder of surplus levels. Users fade independently, so the chance
 * that a level wins is a product over users, and the cost is linear in K.
 */
export class ExpectedSlots implements Supply {
  readonly cost: number;
  readonly maxContests: number;
  readonly maxEntrants: number;
  readonly nats: Float64Array;
  readonly elasticCounts: Float64Array;
  readonly powers: Float64Array;
  private readonly userCount: number;
  private readonly levelCount: number;
  private readonly columnCount: number;
  /** [user][atom]: the law averaged over the columns. */
  private readonly mixture: Float64Array;
  /** [user][atom]: ln snr, or the rate itself under equal power. */
  private readonly logSnr: Float64Array;
  /** The atoms that set the ladder's range: a low one, a high one, and the last that has any mass. */
  private readonly lowAtom: number;
  private readonly highAtom: number;
  private readonly lastAtom: number;
  private readonly bidders: Int32Array;
  private bidderCount = 0;
  private readonly logLevels: Float64Array;
  /** [bidder][atom]: its place on the ladder. Atoms before `firstAtoms` have no surplus. */
  private readonly places: Float64Array;
  private readonly firstAtoms: Int32Array;
  // [level][bidder], under the mixture: mass, and mass times nats, power and being below the efficiency cap.
  private readonly levelMass: Float64Array;
  private readonly levelNats: Float64Array;
  private readonly levelPower: Float64Array;
  private readonly levelElastic: Float64Array;
  /** [level][bidder]: one column's mass, and the chance of winning there summed over columns. */
  private readonly columnMass: Float64Array;
  private readonly wins: Float64Array;
  /** Per level: the chance of a near tie there, summed over columns. */
  private readonly ties: Float64Array;
  private readonly below: Float64Array;
  private readonly hazards: Float64Array;
  private rootLow = 0.5;
  private rootStep = 0.5;
  private bidNats = 0.5;
  private bidPower = 0.5;

  constructor(
    private readonly forecast: Forecast,
    private readonly link: Link,
    private readonly subcarrierCount: number,
    readonly kbpsPerNat: number,
  ) {
    const { law, meanSnr, rows } = forecast;
    const userCount = meanSnr.length;
    const isConditional = law.masses.length > ATOM_COUNT;
    this.levelCount = this.maxContests = isConditional ? LEVEL_COUNTS.conditional : LEVEL_COUNTS.longRun;
    const cells = this.levelCount * userCount;
    this.userCount = userCount;
    this.columnCount = forecast.isPooled ? 1 : rows.length / userCount;
    this.maxEntrants = cells;
    this.cost = rows.length * (ATOM_COUNT + this.levelCount);
    this.nats = floats(userCount);
    this.elasticCounts = floats(userCount);
    this.powers = floats(userCount);
    this.bidders = integers(userCount);
    this.logLevels = floats(userCount);
    this.places = floats(userCount * ATOM_COUNT);
    this.firstAtoms = integers(userCount);
    this.levelMass = floats(cells);
    this.levelNats = floats(cells);
    this.levelPower = floats(cells);
    this.levelElastic = floats(cells);
    this.columnMass = floats(cells);
    this.wins = floats(cells);
    this.ties = floats(this.levelCount);
    this.below = floats(userCount);
    this.hazards = floats(userCount);

    const mixture = zeros(userCount * ATOM_COUNT);
    const pooled = zeros(ATOM_COUNT);
    const { masses } = law;
    const perColumn = userCount / rows.length;
    for (let k = 0; k < userCount; k++) addLaws(mixture, k, masses, rows, perColumn);
    for (let at = 0; at < mixture.length; at += ATOM_COUNT)
      for (let a = 0; a < ATOM_COUNT; a++) pooled[a] += mixture[at + a];
    this.mixture = mixture;
    const atomAtTail = (tail: number): number => {
      let atom = ATOM_COUNT - 1;
      for (let above = pooled[atom]; atom > 0 && above < tail * userCount; ) above += pooled[--atom];
      return atom;
    };
    this.lowAtom = atomAtTail(isConditional ? 0.999 : 0.9);
    this.highAtom = atomAtTail(0.02 / userCount);
    this.lastAtom = atomAtTail(1e-5);

    this.logSnr = floats(userCount * ATOM_COUNT);
    for (let a = 0; a < ATOM_COUNT; a++) pooled[a] = 2 * Math.log(a * law.amplitudeStep);
    for (let k = 0; k < userCount; k++) {
      const logMean = Math.log(meanSnr[k]);
      for (let a = 0; a <= this.lastAtom; a++) {
        this.logSnr[k * ATOM_COUNT + a] = link.equalPower
          ? Math.min(link.maxNats, quickLog1p(meanSnr[k] * (a * law.amplitudeStep) ** 2))
          : logMean + pooled[a];
      }
    }
  }

  offer(terms: Terms, _softness: number, contests: Contests): void {
    this.nats.fill(0);
    this.elasticCounts.fill(0);
    this.powers.fill(0);
    if (!this.buildLadder(terms)) return;
    this.placeAtoms(terms);
    this.wins.fill(0, 0, this.levelCount * this.bidderCount);
    this.ties.fill(0);
    if (this.columnCount === 1) this.addWins(this.levelMass);
    else for (let column = 0; column < this.columnCount; column++) this.addWins(this.massOf(column));
    this.collect(terms, contests);
  }

  /** What a user bids at one of its atoms. Leaves the rate and the power in bidNats and bidPower. */
  private bid(k: number, atom: number, terms: Terms): number {
    const ratePrice = terms.ratePrices[k];
    const powerPrice = terms.powerPrices[k];
    const { link, forecast } = this;
    const nats = this.logLevels[k] + this.logSnr[k * ATOM_COUNT + atom];
    if (!(nats > 0)) return 0;
    const amplitude = atom * forecast.law.amplitudeStep;
    const snr = forecast.meanSnr[k] * amplitude * amplitude;
    this.bidNats = Math.min(nats, link.maxNats);
    if (link.equalPower) this.bidPower = 0;
    else this.bidPower = nats > link.maxNats ? Math.expm1(link.maxNats) / snr : ratePrice / powerPrice - 1 / snr;
    if (forecast.property1 && !link.equalPower) return (ratePrice * nats * nats) / 2;
    return ratePrice * this.bidNats - powerPrice * this.bidPower - terms.tolls[k];
  }

  /** Spaces the levels evenly in √Φ over the range where winning bids fall. False when nobody bids. */
  private buildLadder(terms: Terms): boolean {
    let low = 0;
    let high = 0;
    this.bidderCount = 0;
    for (let k = 0; k < this.userCount; k++) {
      const price = terms.ratePrices[k];
      if (price === 0) continue;
      this.logLevels[k] = this.link.equalPower ? 0 : Math.log(price / terms.powerPrices[k]);
      const most = this.bid(k, this.lastAtom, terms);
      if (!(most > 0)) continue;
      this.bidders[this.bidderCount++] = k;
      low = Math.max(low, this.bid(k, this.lowAtom, terms));
      high = Math.max(high, 0.3 * most, this.bid(k, this.highAtom, terms));
    }
    this.rootLow = Math.sqrt(Math.min(low, 0.4 * high));
    this.rootStep = (Math.sqrt(high) - this.rootLow) / (this.levelCount - 1.5);
    return high > 0;
  }

  private placeAtoms(terms: Terms): void {
    const { bidderCount, levelMass, levelNats, levelPower, levelElastic, mixture, rootLow } = this;
    const cells = this.levelCount * bidderCount;
    const perStep = 1 / this.rootStep;
    levelMass.fill(0, 0, cells);
    levelNats.fill(0, 0, cells);
    levelPower.fill(0, 0, cells);
    levelElastic.fill(0, 0, cells);
    for (let b = 0; b < bidderCount; b++) {
      const k = this.bidders[b];
      let idle = 1;
      let atom = this.lastAtom;
      for (; atom >= 0; atom--) {
        const bid = this.bid(k, atom, terms);
        if (!(bid > 0)) break;
        const height = (Math.sqrt(bid) - rootLow) * perStep;
        const place = clamp(height, 0, this.levelCount - 1.001);
        this.places[b * ATOM_COUNT + atom] = place;
        const mass = mixture[k * ATOM_COUNT + atom];
        const level = place | 0;
        const upper = mass * (place - level);
        const lower = mass - upper;
        const at = level * bidderCount + b;
        idle -= mass;
        levelMass[at] += lower;
        levelMass[at + bidderCount] += upper;
        levelNats[at] += lower * this.bidNats;
        levelNats[at + bidderCount] += upper * this.bidNats;
        levelPower[at] += lower * this.bidPower;
        levelPower[at + bidderCount] += upper * this.bidPower;
        if (this.bidPower > 0 && this.bidNats < this.link.maxNats) {
          levelElastic[at] += lower;
          levelElastic[at + bidderCount] += upper;
        }
      }
      this.firstAtoms[b] = atom + 1;
      levelMass[b] += Math.max(0, idle);
    }
  }

  private massOf(column: number): Float64Array {
    const { bidderCount, columnMass, places, lastAtom } = this;
    const { masses } = this.forecast.law;
    columnMass.fill(0, 0, this.levelCount * bidderCount);
    for (let b = 0; b < bidderCount; b++) {
      const row = this.forecast.rows[column * this.userCount + this.bidders[b]] * ATOM_COUNT;
      let idle = 1;
      for (let atom = this.firstAtoms[b]; atom <= lastAtom; atom++) {
        const mass = masses[row + atom];
        if (mass < NEGLIGIBLE) continue;
        const place = places[b * ATOM_COUNT + atom];
        const level = place | 0;
        const upper = mass * (place - level);
        columnMass[level * bidderCount + b] += mass - upper;
        columnMass[(level + 1) * bidderCount + b] += upper;
        idle -= mass;
      }
      columnMass[b] += Math.max(0, idle);
    }
    return columnMass;
  }

  /** Walks down the ladder. The best bid is on a level with chance ΠF − ΠF′, which its bidders share by hazard. */
  private addWins(masses: Float64Array): void {
    const { bidderCount, below, hazards, wins } = this;
    below.fill(1);
    let unclaimed = 1;
    for (let level = this.levelCount - 1; level >= 0 && unclaimed > 1e-4; level--) {
      const at = level * bidderCount;
      let allBelow = 1;
      let total = 0;
      let squares = 0;
      for (let b = 0; b < bidderCount; b++) {
        const mass = masses[at + b];
        const hazard = mass / (below[b] - 0.5 * mass);
        hazards[b] = hazard;
        total += hazard;
        squares += hazard * hazard;
        below[b] -= mass;
        allBelow *= below[b];
      }
      if (total === 0) continue;
      const perHazard = (unclaimed - allBelow) / total;
      for (let b = 0; b < bidderCount; b++) wins[at + b] += perHazard * hazards[b];
      this.ties[level] += perHazard * (total * total - squares);
      unclaimed = allBelow;
    }
  }

  private collect(terms: Terms, contests: Contests): void {
    const { bidderCount, wins, levelMass } = this;
    const subcarriersPerColumn = this.subcarrierCount / this.columnCount;
    for (let level = 0; level < this.levelCount; level++) {
      const at = level * bidderCount;
      let total = 0;
      let squares = 0;
      for (let b = 0; b < bidderCount; b++) {
        total += wins[at + b];
        squares += wins[at + b] * wins[at + b];
      }
      if (total === 0) continue;
      const spread = 1 - squares / (total * total);
      const contested = level > 0 && spread > NEGLIGIBLE && this.ties[level] > 1e-4 * this.columnCount;
      for (let b = 0; b < bidderCount; b++) {
        if (!(wins[at + b] > 0 && levelMass[at + b] > 0)) continue;
        const k = this.bidders[b];
        const perMass = 1 / levelMass[at + b];
        const nats = this.levelNats[at + b] * perMass;
        const power = this.levelPower[at + b] * perMass;
        const won = wins[at + b] * subcarriersPerColumn;
        this.nats[k] += won * nats;
        this.powers[k] += won * power;
        this.elasticCounts[k] += won * this.levelElastic[at + b] * perMass;
        if (contested)
          contests.enter(k, wins[at + b] / total, terms.ratePrices[k] * nats, terms.powerPrices[k] * power);
      }
      const levelWidth = 2 * (this.rootLow + level * this.rootStep) * this.rootStep;
      if (contested)
        contests.close((this.kbpsPerNat * subcarriersPerColumn * this.ties[level]) / (spread * levelWidth));
    }
  }
}
