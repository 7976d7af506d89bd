import type { Link } from '../../model/link.js';
import { quickLog1p, writeLogs } from '../logarithms.js';
import { floats, integers, integersOf } from '../scratch.js';
import { Shortlist } from './shortlist.js';
import type { Contests, Supply, Terms } from './supply.js';

/** A rival more than this many softnesses below the best surplus gets no share. */
const REACH = 4;
/** The weights fall this much faster than e^−lag at a typical rival's lag. */
const STEEPENING = 1.25;
/** With fewer, a shortlist saves less than it costs. */
const MANY_USERS = 16;

/** The supply of a slot whose gains are known. */
export class KnownSlot implements Supply {
  readonly subcarrierCount: number;
  readonly cost: number;
  readonly maxContests: number;
  readonly maxEntrants: number;
  readonly nats: Float64Array;
  readonly elasticCounts: Float64Array;
  readonly powers: Float64Array;
  /** Σ max Φ, in price × nats, with no softening. */
  surplus = 0;
  /** Per subcarrier, after `offer`: the user with the greatest Φ, or −1. */
  readonly leaders: Int32Array;
  /** Per subcarrier, after `offer`: the contest in which it was shared, or −1. */
  readonly contestOf: Int32Array;
  /** When set, only these users bid for the subcarriers. */
  fixedOwners: Int32Array | undefined = undefined;
  /** ln snr, or the rate itself under equal power, so that the scan takes no logarithm. */
  private readonly logSnr: Float64Array;
  /** λ·(this + ln snr) is at least a user's bid. */
  private readonly offsets: Float64Array;
  private readonly levels: Float64Array;
  private readonly logLevels: Float64Array;
  private readonly active: Int32Array;
  private readonly bidders: Int32Array;
  private readonly bidNats: Float64Array;
  private readonly bidPowers: Float64Array;
  private readonly bids: Float64Array;
  /** Only where water-filling can leave subcarriers dry. It is used once an offer has left many so. */
  private readonly shortlist: Shortlist | undefined;
  private dryCount = 0;

  /** `snr` is [subcarrier][user]. */
  constructor(
    readonly snr: Float64Array,
    readonly userCount: number,
    readonly link: Link,
    readonly kbpsPerNat: number,
  ) {
    this.subcarrierCount = snr.length / userCount;
    this.maxContests = this.subcarrierCount;
    this.cost = this.maxEntrants = snr.length;
    this.nats = floats(userCount);
    this.elasticCounts = floats(userCount);
    this.leaders = integersOf(this.subcarrierCount, -1);
    this.contestOf = integers(this.subcarrierCount);
    this.powers = floats(userCount);
    this.offsets = floats(userCount);
    this.levels = floats(userCount);
    this.logLevels = floats(userCount);
    this.active = integers(userCount);
    this.bidders = integers(userCount);
    this.bidNats = floats(userCount);
    this.bidPowers = floats(userCount);
    this.bids = floats(userCount);
    const logSnr = floats(snr.length);
    if (link.equalPower) for (let i = 0; i < snr.length; i++) logSnr[i] = Math.min(quickLog1p(snr[i]), link.maxNats);
    else writeLogs(snr, logSnr);
    this.logSnr = logSnr;
    this.shortlist = link.equalPower || userCount < MANY_USERS ? undefined : new Shortlist(logSnr, userCount);
  }

  offer(terms: Terms, softness: number, contests: Contests): void {
    const { ratePrices, powerPrices, tolls } = terms;
    const {
      userCount,
      snr,
      logSnr,
      offsets,
      levels,
      logLevels,
      active,
      bidders,
      bidNats,
      bidPowers,
      bids,
      leaders,
      fixedOwners,
    } = this;
    const { equalPower, maxNats } = this.link;
    const maxReceived = Math.expm1(maxNats);
    const keep = Math.max(0, 1 - REACH * softness);
    let activeCount = 0;
    for (let k = 0; k < userCount; k++) {
      levels[k] = ratePrices[k] / powerPrices[k];
      logLevels[k] = equalPower || ratePrices[k] === 0 ? 0 : Math.log(levels[k]);
      offsets[k] = logLevels[k] - tolls[k] / ratePrices[k];
      if (ratePrices[k] > 0) active[activeCount++] = k;
    }
    this.nats.fill(0);
    this.elasticCounts.fill(0);
    this.powers.fill(0);
    this.surplus = 0;
    const shortlist =
      !fixedOwners && activeCount > 0 && 4 * this.dryCount > this.subcarrierCount ? this.shortlist : undefined;
    shortlist?.cover(logLevels, active, activeCount);
    const candidates = shortlist ? shortlist.users : active;
    this.dryCount = 0;
    for (let n = 0; n < this.subcarrierCount; n++) {
      const column = n * userCount;
      let bar = 0;
      let listed = 0;
      if (fixedOwners) {
        if (fixedOwners[n] >= 0) bidders[listed++] = fixedOwners[n];
      } else {
        // The last leader's bid, or less, is a bar that most users fail, since Φ ≤ λ·r.
        const last = leaders[n];
        const nats = last < 0 ? 0 : logLevels[last] + logSnr[column + last];
        if (nats > 0 && nats <= maxNats && ratePrices[last] > 0) {
          bar =
            0.999 *
            keep *
            ((equalPower
              ? ratePrices[last] * nats
              : ratePrices[last] * (nats - 1) + powerPrices[last] / snr[column + last]) -
              tolls[last]);
          if (bar < 1e-9 * ratePrices[last]) bar = 0;
        }
        // The K·N loop. It has no branch, since the processor could not predict one.
        const end = shortlist ? shortlist.starts[n + 1] : activeCount;
        for (let i = shortlist ? shortlist.starts[n] : 0; i < end; i++) {
          const k = candidates[i];
          bidders[listed] = k;
          listed += Number(ratePrices[k] * (offsets[k] + logSnr[column + k]) > bar);
        }
      }
      let count = 0;
      let best = 0;
      let leader = -1;
      for (let i = 0; i < listed; i++) {
        const k = bidders[i];
        let nats = logLevels[k] + logSnr[column + k];
        let power = 0;
        if (nats > maxNats) {
          nats = maxNats;
          power = maxReceived / snr[column + k];
        } else if (!equalPower) power = levels[k] - 1 / snr[column + k];
        const bid = ratePrices[k] * nats - powerPrices[k] * power - tolls[k];
        if (!(bid > bar && ratePrices[k] * nats > 0)) continue;
        bidders[count] = k;
        bidNats[count] = nats;
        bidPowers[count] = power;
        bids[count++] = bid;
        if (bid > best) {
          best = bid;
          leader = k;
        }
      }
      leaders[n] = leader;
      this.dryCount += Number(leader < 0);
      this.surplus += best;
      this.contestOf[n] = count > 1 ? this.share(count, best, softness, terms, contests) : -1;
      if (count === 1) this.sell(0, 1);
    }
  }

  private sell(bid: number, share: number): void {
    const k = this.bidders[bid];
    this.nats[k] += share * this.bidNats[bid];
    this.powers[k] += share * this.bidPowers[bid];
    if (this.bidPowers[bid] > 0 && this.bidNats[bid] < this.link.maxNats) this.elasticCounts[k] += share;
  }

  /** Splits a subcarrier among its bids by a softened maximum. Returns its contest, or −1 with one winner. */
  private share(
    count: number,
    best: number,
    softness: number,
    { ratePrices, powerPrices }: Terms,
    contests: Contests,
  ): number {
    const { bidders, bidNats, bidPowers, bids } = this;
    const sharpness = 1 / (softness * best);
    let total = 0;
    let rivals = 0;
    for (let i = 0; i < count; i++) {
      const lag = bids[i] === best ? 0 : (best - bids[i]) * sharpness;
      // Close to e^−lag, and cheaper.
      const root = 1 - lag / REACH;
      bids[i] = lag < REACH ? root * root * (root * root) : 0;
      total += bids[i];
      if (lag < REACH) rivals++;
    }
    for (let i = 0; i < count; i++) {
      if (bids[i] === 0) continue;
      const k = bidders[i];
      const share = bids[i] / total;
      this.sell(i, share);
      if (rivals > 1) contests.enter(k, share, ratePrices[k] * bidNats[i], powerPrices[k] * bidPowers[i]);
    }
    return rivals > 1 ? contests.close(STEEPENING * this.kbpsPerNat * sharpness) : -1;
  }
}
