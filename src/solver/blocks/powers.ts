import { natsOf } from '../../model/link.js';
import { grantedNats } from '../../model/rules.js';
import { floats, integers, zeros } from '../scratch.js';
import type { Holdings } from './holdings.js';

/** The share of its user's power that a subcarrier gets when water-filling leaves it dry, but a rule keeps it. */
const TRICKLE = 1e-3;
const MAX_REWEIGHINGS = 5;

/** Works out what the powers carry, and frees the blocks that carry nothing. Returns their worth. */
function settle(holdings: Holdings): number {
  const { slot, rules, worth } = holdings;
  const { owners, powers, nats, carriedNats, userCount, snr } = slot;
  const [counts, worst] = [integers(userCount).fill(0), floats(userCount).fill(Infinity)];
  carriedNats.fill(0);
  for (let n = 0; n < owners.length; n++) {
    const k = owners[n];
    if (k < 0) continue;
    nats[n] = natsOf(rules.link, powers[n] * snr[n * userCount + k]);
    counts[k]++;
    carriedNats[k] += nats[n];
    worst[k] = Math.min(worst[k], nats[n]);
  }
  const sliceCounts = integers(holdings.sliceCounts.length).fill(0);
  let total = 0;
  for (let k = 0; k < userCount; k++) {
    if (counts[k] > 0)
      carriedNats[k] = grantedNats(rules, rules.isWorst ? counts[k] * worst[k] : carriedNats[k], counts[k]);
    if (!(carriedNats[k] > 0)) continue;
    total += worth.value(k, carriedNats[k], counts[k]);
    if (holdings.sliceOf(k) >= 0) sliceCounts[holdings.sliceOf(k)] += counts[k];
  }
  for (let s = 0; s < sliceCounts.length; s++) total -= holdings.penalty * holdings.breach(s, sliceCounts[s]);
  for (let n = 0; n < owners.length; n++) {
    const k = owners[n];
    if (k < 0 || !(carriedNats[k] > 0)) {
      owners[n] = -1;
      powers[n] = nats[n] = 0;
    } else if (rules.isWorst) nats[n] = worst[k];
  }
  return total;
}

/** Frees the dry subcarriers, but for those inside a contiguous block or a slice's minimum. */
function dropDry(holdings: Holdings): void {
  const { owners, powers } = holdings.slot;
  for (let k = 0; k < holdings.counts.length; k++) {
    if (holdings.counts[k] === 0) continue;
    let [firstWet, lastWet, spent] = [-1, -1, 0];
    for (let n = 0; n < owners.length; n++) {
      if (owners[n] !== k || powers[n] === 0) continue;
      if (firstWet < 0) firstWet = n;
      lastWet = n;
      spent += powers[n];
    }
    const hasMinimum = (holdings.goal.quotas?.least[holdings.sliceOf(k)] ?? 0) > 0;
    let keptDry = 0;
    for (let n = 0; n < owners.length; n++) {
      if (owners[n] !== k || powers[n] > 0) continue;
      if (spent > 0 && (hasMinimum || (holdings.rules.isContiguous && n > firstWet && n < lastWet))) keptDry++;
      else owners[n] = -1;
    }
    for (let n = 0; n < owners.length && keptDry > 0; n++)
      if (owners[n] === k) powers[n] = powers[n] > 0 ? (1 - TRICKLE) * powers[n] : (TRICKLE * spent) / keptDry;
  }
}

/** Water-fills the blocks, within `budgets` if given, and returns their worth. */
function pour(holdings: Holdings, weights: Float64Array, budgets: Float64Array | undefined): number {
  const { slot, rules, counts } = holdings;
  const { owners, powers, snr, userCount } = slot;
  const ownBudgets = slot.budgets;
  owners.set(holdings.owners);
  // With the same SNR received on all its subcarriers, a block fills as if each had their harmonic mean.
  const harmonic = rules.isWorst ? zeros(userCount) : undefined;
  if (harmonic) {
    for (let n = 0; n < owners.length; n++)
      if (owners[n] >= 0) harmonic[owners[n]] += 1 / snr[n * userCount + owners[n]];
    for (let k = 0; k < userCount; k++) harmonic[k] = counts[k] / harmonic[k];
  }
  slot.budgets = budgets;
  slot.blockSnr = harmonic;
  // Power that is cut to a backlog's exact need would round down to the next MCS.
  slot.fill(weights, rules.nr === undefined);
  slot.budgets = ownBudgets;
  slot.blockSnr = undefined;
  for (let n = 0; harmonic && n < owners.length; n++)
    if (owners[n] >= 0) powers[n] *= harmonic[owners[n]] / snr[n * userCount + owners[n]];
  dropDry(holdings);
  return settle(holdings);
}

/** Moves power between the downlink's blocks, by what rate is worth to each, if that beats an even share. */
function sharePower(holdings: Holdings, level: Float64Array): void {
  const { slot, worth, counts } = holdings;
  const { userCount, subcarrierCount } = slot;
  const used = counts.reduce((total, count) => total + count, 0);
  const [even, weights, bestWeights] = [floats(userCount), floats(userCount), floats(userCount)];
  for (let k = 0; k < userCount; k++) {
    even[k] = (counts[k] * subcarrierCount * (1 - 1e-14)) / used;
    weights[k] = worth.slope(k, holdings.nats[k]);
  }
  const evenWorth = pour(holdings, level, even);
  let bestWorth = evenWorth;
  for (let round = 0; round < MAX_REWEIGHINGS; round++) {
    const total = pour(holdings, weights, undefined);
    if (total >= bestWorth) {
      bestWorth = total;
      bestWeights.set(weights);
    }
    const highest = weights.reduce((a, b) => Math.max(a, b));
    for (let k = 0; k < userCount; k++) {
      const isShort = slot.usefulNats(k) < Math.min(worth.dueNats(k), slot.backlogNats[k]);
      // Halfway to the slope at the new rate, since a whole step swings the power back and forth.
      weights[k] = isShort
        ? Math.max(1.5 * weights[k], highest)
        : Math.sqrt(weights[k]) * Math.sqrt(worth.slope(k, slot.carriedNats[k]));
    }
  }
  if (bestWorth > evenWorth) pour(holdings, bestWeights, undefined);
  else pour(holdings, level, even);
}

/** Writes the blocks of a search into their slot, with their powers and rates. */
export function powerBlocks(holdings: Holdings): void {
  const { slot, rules, counts } = holdings;
  const { owners, powers, link } = slot;
  if (rules.isEven) {
    owners.set(holdings.owners);
    for (let n = 0; n < owners.length; n++)
      powers[n] = link.ownBudgets && owners[n] >= 0 ? owners.length / counts[owners[n]] : 1;
    settle(holdings);
    return;
  }
  const level = floats(slot.userCount).fill(1);
  if (link.ownBudgets) pour(holdings, level, slot.budgets);
  else sharePower(holdings, level);
}
