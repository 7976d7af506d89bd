import { type Link, natsOf } from '../model/link.js';
import { floats, integers } from './scratch.js';
import type { Contests, Supply } from './supply.js';

/** A rival more than this many softnesses below the best surplus gets no share. */
const REACH = 5;
const WEIGHT_AT_REACH = Math.exp(-REACH);

/** The supply of a slot whose gains are known. */
export class KnownSlot implements Supply {
  readonly subcarrierCount: number;
  readonly maxContests: number;
  readonly maxEntrants: number;
  readonly nats: Float64Array;
  readonly elasticCounts: Float64Array;
  power = 0;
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
  private readonly logLevels: Float64Array;
  private readonly bidders: Int32Array;
  private readonly bidNats: Float64Array;
  private readonly bidPowers: Float64Array;
  private readonly bids: Float64Array;

  /** `snr` is [subcarrier][user]. */
  constructor(
    readonly snr: Float64Array,
    readonly userCount: number,
    readonly link: Link,
    readonly kbpsPerNat: number,
  ) {
    this.subcarrierCount = snr.length / userCount;
    this.maxContests = this.subcarrierCount;
    this.maxEntrants = snr.length;
    this.nats = floats(userCount);
    this.elasticCounts = floats(userCount);
    this.leaders = integers(this.subcarrierCount).fill(-1);
    this.contestOf = integers(this.subcarrierCount);
    this.logLevels = floats(userCount);
    this.bidders = integers(userCount);
    this.bidNats = floats(userCount);
    this.bidPowers = floats(userCount);
    this.bids = floats(userCount);
    const logSnr = floats(snr.length);
    if (link.equalPower) for (let i = 0; i < snr.length; i++) logSnr[i] = natsOf(link, snr[i]);
    else for (let i = 0; i < snr.length; i++) logSnr[i] = Math.log(snr[i]);
    this.logSnr = logSnr;
  }

  offer(ratePrices: Float64Array, powerPrice: number, softness: number, contests: Contests): void {
    const { userCount, snr, logSnr, logLevels, bidders, bidNats, bidPowers, bids, leaders, fixedOwners } = this;
    const { equalPower, maxNats } = this.link;
    const maxReceived = Math.expm1(maxNats);
    const perPowerPrice = 1 / powerPrice;
    const keep = Math.max(0, 1 - REACH * softness);
    for (let k = 0; k < userCount; k++)
      logLevels[k] = equalPower || ratePrices[k] === 0 ? 0 : Math.log(ratePrices[k] * perPowerPrice);
    this.nats.fill(0);
    this.elasticCounts.fill(0);
    this.power = 0;
    this.surplus = 0;
    for (let n = 0; n < this.subcarrierCount; n++) {
      const column = n * userCount;
      let count = 0;
      let best = 0;
      let bar = 0;
      let leader = -1;
      // The last leader bids first: it sets a bar that most users fail on one multiplication.
      let k = fixedOwners ? fixedOwners[n] : Math.max(0, leaders[n]);
      for (
        let left = fixedOwners ? Math.min(1, k + 1) : userCount;
        left > 0;
        left--, k = k + 1 === userCount ? 0 : k + 1
      ) {
        let nats = logLevels[k] + logSnr[column + k];
        if (!(ratePrices[k] * nats > bar)) continue;
        let power = 0;
        if (nats > maxNats) {
          nats = maxNats;
          power = maxReceived / snr[column + k];
        } else if (!equalPower) power = ratePrices[k] * perPowerPrice - 1 / snr[column + k];
        const bid = ratePrices[k] * nats - powerPrice * power;
        if (bid <= bar) continue;
        bidders[count] = k;
        bidNats[count] = nats;
        bidPowers[count] = power;
        bids[count++] = bid;
        if (bid > best) {
          best = bid;
          bar = bid * keep;
          leader = k;
        }
      }
      leaders[n] = leader;
      this.surplus += best;
      this.contestOf[n] = count > 0 ? this.share(count, best, softness, ratePrices, powerPrice, contests) : -1;
    }
  }

  /** Splits a subcarrier among its bids by a softened maximum. Returns its contest, or −1 with one winner. */
  private share(
    count: number,
    best: number,
    softness: number,
    ratePrices: Float64Array,
    powerPrice: number,
    contests: Contests,
  ): number {
    const { bidders, bidNats, bidPowers, bids } = this;
    const sharpness = 1 / (softness * best);
    let total = 0;
    let rivals = 0;
    for (let i = 0; i < count; i++) {
      const lag = bids[i] === best ? 0 : (best - bids[i]) * sharpness;
      bids[i] = lag >= REACH ? 0 : (lag === 0 ? 1 : Math.exp(-lag)) - WEIGHT_AT_REACH;
      total += bids[i];
      if (lag < REACH) rivals++;
    }
    for (let i = 0; i < count; i++) {
      if (bids[i] === 0) continue;
      const k = bidders[i];
      const share = bids[i] / total;
      this.nats[k] += share * bidNats[i];
      this.power += share * bidPowers[i];
      if (bidPowers[i] > 0 && bidNats[i] < this.link.maxNats) this.elasticCounts[k] += share;
      if (rivals > 1) contests.enter(k, share, ratePrices[k] * bidNats[i], powerPrice * bidPowers[i]);
    }
    return rivals > 1 ? contests.close(this.kbpsPerNat * sharpness) : -1;
  }
}
