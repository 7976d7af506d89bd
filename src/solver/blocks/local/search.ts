import type { Problem } from '../problem.js';
import { Bidder } from './bidder.js';
import { Holdings, type Snapshot } from './holdings.js';

const MAX_PASSES = 6;
/** In a `Block`'s units of work. Past the first, no shake starts; past the second, no further pass. */
const SHAKING_WORK = { narrow: 6000, wide: 1500 };
/** In a band this narrow, one subcarrier in the wrong hands costs much. */
const NARROW = 8;
const PASSING_WORK = 3e5;
/** Past this, even a first pass stops, so that no cell's search can take more than about a second. */
const MOST_WORK = 2e7;
/** A slice's price starts at this share of a subcarrier's mean worth, and doubles until its quota holds. */
const FIRST_PRICE = 1 / 32;
const MAX_RAISES = 9;

/** Local search in which each user in turn takes its best block, at the price of what the others lose. */
class Search {
  private readonly bidder: Bidder;
  private readonly beforeBid: Snapshot;
  private readonly beforeShake: Snapshot;
  private readonly leastGain: number;
  private readonly bidders: number[] = [];

  constructor(private readonly holdings: Holdings) {
    this.bidder = new Bidder(holdings);
    this.beforeBid = holdings.newSnapshot();
    this.beforeShake = holdings.newSnapshot();
    this.leastGain = 1e-11 * holdings.worth.scale;
    for (let k = 0; k < holdings.slot.userCount; k++) if (holdings.slot.backlogNats[k] > 0) this.bidders.push(k);
  }

  run(): void {
    const { holdings } = this;
    holdings.penalty = 0;
    holdings.owners.set(holdings.slot.owners);
    for (let k = 0; k < holdings.slot.userCount; k++) holdings.revalue(k);
    while (holdings.holderCount() > holdings.rules.maxUsers) holdings.clear(this.weakestHolder());
    // A rising price moves the subcarriers that cost the least first, so a slice gets those that suit it best.
    const meanWorth = Math.min(holdings.worth.scale, Math.abs(holdings.total())) / holdings.slot.subcarrierCount;
    for (
      let raise = 0;
      raise < MAX_RAISES && this.isQuotaPressing() && holdings.block.work < 10 * PASSING_WORK;
      raise++
    ) {
      holdings.penalty = meanWorth * FIRST_PRICE * 2 ** raise;
      this.pass(-1);
    }
    holdings.penalty = holdings.worth.quotaPenalty;
    this.descend(-1);
    while (this.shake());
    if (this.dropSpares()) this.pass(-1);
    this.dropSpares();
    this.keepMaxima();
  }

  private weakestHolder(): number {
    const { counts, values, sliceCounts, penalty } = this.holdings;
    let [weakest, least] = [-1, Infinity];
    for (let k = 0; k < counts.length; k++) {
      if (counts[k] === 0) continue;
      const slice = this.holdings.sliceOf(k);
      const fine = slice < 0 ? 0 : penalty * this.holdings.breach(slice, sliceCounts[slice] - counts[k]);
      if (weakest < 0 || values[k] + fine < least) [weakest, least] = [k, values[k] + fine];
    }
    return weakest;
  }

  /** Whether a slice has too much, or too little and the data to use more. */
  private isQuotaPressing(): boolean {
    const { holdings } = this;
    const { quotas } = holdings.goal;
    if (!quotas) return false;
    return this.bidders.some((k) => {
      const slice = quotas.sliceOf[k];
      const count = holdings.sliceCounts[slice];
      const isHungry = holdings.counts[k] === 0 || holdings.nats[k] < holdings.slot.backlogNats[k];
      return slice >= 0 && (count > quotas.most[slice] || (count < quotas.least[slice] && isHungry));
    });
  }

  private improve(k: number): boolean {
    const { holdings, bidder } = this;
    const needsSeat = holdings.counts[k] === 0 && holdings.holderCount() >= holdings.rules.maxUsers;
    if (!needsSeat && !bidder.bid(k, this.leastGain)) return false;
    const before = holdings.total();
    holdings.save(this.beforeBid);
    if (needsSeat) holdings.clear(this.weakestHolder());
    if (!needsSeat || bidder.bid(k, before - holdings.total() + this.leastGain)) {
      holdings.give(k, bidder.best, bidder.bestCount);
      if (holdings.total() > before + this.leastGain) return true;
    }
    holdings.restore(this.beforeBid);
    return false;
  }

  /** Every user but `barred` bids once. Returns whether any gained. */
  private pass(barred: number): boolean {
    let hasMoved = false;
    for (const k of this.bidders)
      if (k !== barred && this.holdings.block.work < 2 * MOST_WORK && this.improve(k)) hasMoved = true;
    return hasMoved;
  }

  /** Users bid in turn until all have had a turn with no gain. */
  private descend(barred: number): void {
    const { bidders, holdings } = this;
    for (let turn = 0, quiet = 0; quiet < bidders.length && turn < MAX_PASSES * bidders.length; turn++) {
      if (holdings.block.work > (turn >= 2 * bidders.length ? PASSING_WORK : MOST_WORK)) return;
      const k = bidders[turn % bidders.length];
      quiet = k !== barred && this.improve(k) ? 0 : quiet + 1;
    }
  }

  /** Leaves a local optimum: each user sits out while the rest settle, and then chooses first. Returns whether that helped. */
  private shake(): boolean {
    const { holdings } = this;
    const budget = holdings.slot.subcarrierCount <= NARROW ? SHAKING_WORK.narrow : SHAKING_WORK.wide;
    let hasGained = false;
    for (let i = 0; i < 2 * this.bidders.length && this.bidders.length > 1 && holdings.block.work < budget; i++) {
      const k = this.bidders[i % this.bidders.length];
      const sitsOut = i < this.bidders.length;
      if (sitsOut && holdings.counts[k] === 0) continue;
      const before = holdings.total();
      holdings.save(this.beforeShake);
      if (sitsOut) {
        holdings.clear(k);
        this.pass(k);
      } else {
        for (const other of this.bidders) holdings.clear(other);
        this.improve(k);
      }
      this.descend(-1);
      if (holdings.total() > before + this.leastGain) hasGained = true;
      else holdings.restore(this.beforeShake);
    }
    return hasGained;
  }

  /** The subcarrier of a user that it would miss the least, of those that it may give up. */
  private leastMissed(k: number): { n: number; loss: number } {
    const { owners, losses, leftLosses, rules } = this.holdings;
    const [first, last] = [owners.indexOf(k), owners.lastIndexOf(k)];
    if (rules.isContiguous)
      return leftLosses[first] < losses[last] ? { n: first, loss: leftLosses[first] } : { n: last, loss: losses[last] };
    let least = first;
    for (let n = first; n <= last; n++) if (owners[n] === k && losses[n] < losses[least]) least = n;
    return { n: least, loss: losses[least] };
  }

  private drop(k: number, n: number): void {
    this.holdings.owners[n] = -1;
    this.holdings.revalue(k);
  }

  /** Frees what a backlog does not need. Returns whether there was any. */
  private dropSpares(): boolean {
    const { counts, nats, slot } = this.holdings;
    let hasDropped = false;
    for (const k of this.bidders) {
      while (counts[k] > 1 && nats[k] >= slot.backlogNats[k]) {
        const { n, loss } = this.leastMissed(k);
        if (loss > 0) break;
        this.drop(k, n);
        hasDropped = true;
      }
    }
    return hasDropped;
  }

  /** The penalty nearly always sees to this. A maximum must hold always. */
  private keepMaxima(): void {
    const { counts, sliceCounts, goal } = this.holdings;
    const { quotas } = goal;
    if (!quotas) return;
    for (const k of this.bidders) {
      const slice = quotas.sliceOf[k];
      while (slice >= 0 && counts[k] > 0 && sliceCounts[slice] > quotas.most[slice])
        this.drop(k, this.leastMissed(k).n);
    }
  }
}

/** Improves the slot's owners, which need not keep the rules, into the best blocks found near them. */
export function searchLocally(problem: Problem): void {
  const holdings = new Holdings(problem);
  new Search(holdings).run();
  problem.slot.owners.set(holdings.owners);
}
