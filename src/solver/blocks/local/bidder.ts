import { natsOf } from '../../../model/link.js';
import { floats, integers } from '../../scratch.js';
import type { Holdings } from './holdings.js';

/** Under the worst subcarrier's rate, a user tries this many bars for its subcarriers to clear. */
const MAX_BARS = 8;
/** In a wider band, contiguous blocks start only at this many even places, and at the edges of present blocks. */
const MAX_STARTS = 16;

function sortByKey(items: Int32Array, count: number, keys: Float64Array): void {
  if (count > 48) {
    items.subarray(0, count).sort((a, b) => keys[a] - keys[b] || a - b);
    return;
  }
  for (let i = 1; i < count; i++) {
    const item = items[i];
    let j = i;
    for (; j > 0 && keys[items[j - 1]] > keys[item]; j--) items[j] = items[j - 1];
    items[j] = item;
  }
}

/** Finds the block that one user would gain the most from, after paying others for what they lose. */
export class Bidder {
  readonly best: Int32Array;
  bestCount = 0;
  private bestGain = 0.5;
  private user = 0;
  private steepest = 0.5;
  /** The slices' counts with the trial block in place, and the penalty that this adds. */
  private readonly trialCounts: Int32Array;
  private fine = 0.5;
  private readonly candidates: Int32Array;
  private readonly keys: Float64Array;
  private readonly bars: Float64Array;

  constructor(private readonly holdings: Holdings) {
    const { subcarrierCount } = holdings.slot;
    this.best = integers(subcarrierCount);
    this.candidates = integers(subcarrierCount);
    this.keys = floats(subcarrierCount);
    this.bars = floats(subcarrierCount);
    this.trialCounts = integers(holdings.sliceCounts.length);
  }

  /** Leaves the block in `best`. Returns whether it promises over `least` more than the user has now. */
  bid(k: number, least: number): boolean {
    const { holdings } = this;
    this.user = k;
    this.steepest = holdings.worth.steepest(k);
    this.bestGain = holdings.values[k] + least;
    this.bestCount = -1;
    this.begin();
    if (-this.fine > this.bestGain) this.keep(-this.fine);
    if (holdings.rules.isContiguous) this.tryRuns();
    else if (holdings.rules.isWorst) this.tryBars();
    else this.tryBest();
    return this.bestCount >= 0;
  }

  private begin(): void {
    const { holdings, user } = this;
    holdings.block.start(user);
    this.fine = 0;
    if (this.trialCounts.length === 0) return;
    this.trialCounts.set(holdings.sliceCounts);
    this.recount(holdings.sliceOf(user), -holdings.counts[user]);
  }

  private recount(slice: number, change: number): void {
    if (slice < 0) return;
    const { holdings, trialCounts } = this;
    const before = holdings.breach(slice, trialCounts[slice]);
    trialCounts[slice] += change;
    this.fine += holdings.penalty * (holdings.breach(slice, trialCounts[slice]) - before);
  }

  private take(n: number): void {
    const { holdings, user } = this;
    holdings.block.add(n);
    if (this.trialCounts.length === 0) return;
    if (holdings.owners[n] !== user) this.recount(holdings.sliceOf(holdings.owners[n]), -1);
    this.recount(holdings.sliceOf(user), 1);
  }

  private keep(gain: number): void {
    const { subcarriers, count } = this.holdings.block;
    for (let i = 0; i < count; i++) this.best[i] = subcarriers[i];
    this.bestCount = count;
    this.bestGain = gain;
  }

  /** Weighs the trial block. Returns whether the user has data for a larger one. */
  private weigh(loss: number): boolean {
    const { block, worth, slot } = this.holdings;
    const nats = block.nats();
    const backlog = slot.backlogNats[this.user];
    if (nats > 0 && this.steepest * Math.min(nats, backlog) - loss - this.fine > this.bestGain) {
      const gain = worth.value(this.user, nats, block.count) - loss - this.fine;
      if (gain > this.bestGain) this.keep(gain);
    }
    return nats < backlog;
  }

  /** A long block is weighed only as it grows by an eighth, and around the size that it has now. */
  private isWorthWeighing(count: number): boolean {
    const grain = count >> 3;
    return (
      grain < 2 ||
      count % grain === 0 ||
      this.trialCounts.length > 0 ||
      Math.abs(count - this.holdings.counts[this.user]) <= 2
    );
  }

  private lossOf(n: number): number {
    const owner = this.holdings.owners[n];
    return owner < 0 || owner === this.user ? 0 : this.holdings.losses[n];
  }

  /** The loss, and what the first such move would do to the quotas. */
  private costOf(n: number): number {
    const { holdings, user } = this;
    if (this.trialCounts.length === 0) return this.lossOf(n);
    const from = holdings.sliceOf(holdings.owners[n]);
    if (from < 0 || from === holdings.sliceOf(user)) return this.lossOf(n);
    const count = holdings.sliceCounts[from];
    return this.lossOf(n) + holdings.penalty * (holdings.breach(from, count - 1) - holdings.breach(from, count));
  }

  /** The most that the user's own slice would give for one more subcarrier. */
  private bounty(): number {
    const { holdings } = this;
    const slice = holdings.sliceOf(this.user);
    return slice >= 0 && holdings.sliceCounts[slice] < (holdings.goal.quotas?.least[slice] ?? 0) ? holdings.penalty : 0;
  }

  /** Lists the subcarriers that could pay for themselves, with their costs in `keys`. */
  private listCandidates(): number {
    const { holdings, user, candidates, keys } = this;
    const { snr, userCount, subcarrierCount, link } = holdings.slot;
    const bounty = this.bounty();
    const row = user * subcarrierCount;
    let count = 0;
    for (let n = 0; n < subcarrierCount; n++) {
      const shareNats = holdings.block.shareNats[row + n];
      if (!(shareNats > 0)) continue;
      const most = link.ownBudgets ? natsOf(link, subcarrierCount * snr[n * userCount + user]) : shareNats;
      keys[n] = this.costOf(n);
      if (this.steepest * most + bounty > keys[n]) candidates[count++] = n;
    }
    holdings.block.work += subcarrierCount;
    return count;
  }

  /** Tries the first few candidates whose SNR reaches a bar, for every few. */
  private tryInOrder(count: number, barSnr: number): void {
    const { block, slot } = this.holdings;
    let loss = 0;
    this.begin();
    for (let i = 0; i < count; i++) {
      const n = this.candidates[i];
      if (slot.snr[n * slot.userCount + this.user] < barSnr) continue;
      this.take(n);
      loss += this.lossOf(n);
      if (this.isWorthWeighing(block.count) && !this.weigh(loss)) return;
    }
    if (!this.isWorthWeighing(block.count)) this.weigh(loss);
  }

  private tryBest(): void {
    const { holdings, user, candidates, keys } = this;
    const { worth, slot, block } = holdings;
    const count = this.listCandidates();
    const isShort = holdings.nats[user] < worth.dueNats(user);
    const slope = isShort ? this.steepest : worth.slope(user, holdings.nats[user]);
    const power = slot.subcarrierCount / (holdings.counts[user] + 1);
    for (let i = 0; i < count; i++) {
      const n = candidates[i];
      let nats = block.shareNats[user * slot.subcarrierCount + n];
      if (slot.link.ownBudgets) {
        // Less what the power that it takes would have carried elsewhere.
        const received = power * slot.snr[n * slot.userCount + user];
        nats = natsOf(slot.link, received) - (holdings.counts[user] > 0 ? (0.9 * received) / (1 + received) : 0);
      }
      keys[n] -= slope * nats;
    }
    sortByKey(candidates, count, keys);
    this.tryInOrder(count, 0);
  }

  private tryBars(): void {
    const { holdings, user, candidates, bars } = this;
    const { snr, userCount } = holdings.slot;
    const count = this.listCandidates();
    let ownBar = Infinity;
    for (let i = 0; i < count; i++) {
      const n = candidates[i];
      bars[n] = -snr[n * userCount + user];
      if (holdings.owners[n] === user) ownBar = Math.min(ownBar, -bars[n]);
    }
    sortByKey(candidates, count, bars);
    const tried = ownBar < Infinity ? [ownBar] : [];
    for (let i = 0; i < MAX_BARS && count > 0; i++) {
      // Closer together among the best subcarriers, where most blocks are.
      const rank = Math.min(count, Math.max(i + 1, Math.round(count ** ((i + 1) / MAX_BARS))));
      const bar = -bars[candidates[rank - 1]];
      if (!tried.includes(bar)) tried.push(bar);
    }
    for (let i = 0; i < count; i++) this.keys[candidates[i]] += 1e-12 * holdings.worth.scale * (i / count);
    sortByKey(candidates, count, this.keys);
    for (const bar of tried) this.tryInOrder(count, bar);
  }

  private tryRuns(): void {
    const { holdings, user } = this;
    const { owners, slot } = holdings;
    const stride = Math.ceil(slot.subcarrierCount / MAX_STARTS);
    const ownFirst = owners.indexOf(user);
    for (let first = 0; first < slot.subcarrierCount; first++) {
      const isEdge = first === 0 || owners[first] !== owners[first - 1];
      if (isEdge || first % stride === 0 || (ownFirst >= 0 && Math.abs(first - ownFirst) <= 2)) this.tryRunsFrom(first);
    }
  }

  private tryRunsFrom(first: number): void {
    const { holdings, user } = this;
    const { owners, losses, leftLosses, block, slot } = holdings;
    const { subcarrierCount } = slot;
    const isOthers = (n: number): boolean => owners[n] >= 0 && owners[n] !== user;
    const ceiling = this.steepest * slot.backlogNats[user] + (this.trialCounts.length > 0 ? Infinity : 0);
    /** Of the blocks that end inside the run. */
    let passedLoss = 0;
    this.begin();
    for (let n = first; n < subcarrierCount && block.shareNats[user * subcarrierCount + n] > 0; n++) {
      if (n > first && owners[n] !== owners[n - 1] && isOthers(n - 1))
        passedLoss += owners[n - 1] === owners[first] ? losses[first] : holdings.values[owners[n - 1]];
      if (ceiling - passedLoss <= this.bestGain) return;
      this.take(n);
      const isEdge = n + 1 === subcarrierCount || owners[n + 1] !== owners[n];
      if (!isEdge && !this.isWorthWeighing(block.count)) continue;
      // A block that is cut in two keeps its better side.
      const lastLoss = !isOthers(n)
        ? 0
        : owners[n] === owners[first]
          ? Math.min(losses[first], leftLosses[n])
          : leftLosses[n];
      if (!this.weigh(passedLoss + lastLoss)) return;
    }
  }
}
