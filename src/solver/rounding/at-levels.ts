import type { Link } from '../../model/link.js';
import { floats, integersOf } from '../scratch.js';
import type { Assignment } from './assignment.js';
import { polish, type Valuation } from './polish.js';
import { finish } from './rounding.js';

/** With this many subcarriers for each user, one more or less hardly moves its price. */
const AMPLE_SUBCARRIERS = 3;

/** The first subcarriers show how high a winning bid is. Later gains that cannot bid that much are not weighed. */
const SCOUTED_SUBCARRIERS = 8;

/** The SNR at which a user's bid is still no more than `bid`. It is approached from below, so it is safe to prune by. */
function leastSnr({ equalPower }: Link, bid: number, price: number, level: number): number {
  if (price === 0) return Infinity;
  const surplus = bid / price;
  if (equalPower) return Math.expm1(surplus);
  const first = Math.sqrt(2 * surplus);
  return Math.exp(Math.max(first, surplus - Math.expm1(-first))) / level;
}

/** Gives subcarrier n to the highest bidder among the gains above their users' `bars`, and returns its bid. */
function sell(slot: Assignment, n: number, bars: Float64Array, prices: Float64Array, levels: Float64Array): number {
  const { snr, userCount, link } = slot;
  const { equalPower, maxNats } = link;
  let best = 0;
  let owner = -1;
  for (let k = 0, at = n * userCount; k < userCount; k++, at++) {
    if (!(snr[at] > bars[k])) continue;
    const x = equalPower ? 1 + snr[at] : levels[k] * snr[at];
    const nats = Math.log(x);
    const surplus = equalPower
      ? Math.min(nats, maxNats)
      : nats > maxNats
        ? maxNats - Math.expm1(maxNats) / x
        : nats - 1 + 1 / x;
    if (prices[k] * surplus > best) {
      best = prices[k] * surplus;
      owner = k;
    }
  }
  slot.owners[n] = owner;
  return best;
}

/** Equations (8) and (9) with no softening: each subcarrier to the greatest λ·(ln x − 1 + 1/x), where x = level·snr. */
export function chooseOwners(slot: Assignment, prices: Float64Array, levels: Float64Array): void {
  const { userCount, subcarrierCount, link } = slot;
  const [lowBars, highBars] = [floats(userCount), floats(userCount)];
  for (let k = 0; k < userCount; k++) lowBars[k] = leastSnr(link, 0, prices[k], levels[k]);
  const scouted = Math.min(SCOUTED_SUBCARRIERS, subcarrierCount);
  let reserve = Infinity;
  for (let n = 0; n < scouted; n++) reserve = Math.min(reserve, sell(slot, n, lowBars, prices, levels));
  for (let k = 0; k < userCount; k++) highBars[k] = leastSnr(link, reserve, prices[k], levels[k]);
  for (let n = scouted; n < subcarrierCount; n++)
    if (sell(slot, n, highBars, prices, levels) < reserve) sell(slot, n, lowBars, prices, levels);
}

/** Moves each uplink user's level halfway to the one that spends its budget on the subcarriers that it has. */
function relevel({ snr, owners, userCount, subcarrierCount }: Assignment, levels: Float64Array): void {
  const [volumes, counts] = [floats(userCount).fill(subcarrierCount), integersOf(userCount, 0)];
  for (let n = 0; n < subcarrierCount; n++) {
    if (owners[n] < 0) continue;
    volumes[owners[n]] += 1 / snr[n * userCount + owners[n]];
    counts[owners[n]]++;
  }
  for (let k = 0; k < userCount; k++) levels[k] *= counts[k] > 0 ? (volumes[k] / counts[k] / levels[k]) ** 0.4 : 1.5;
}

/**
 * Fills a slot that has no backlogs from prices that are taken as right. `weights` are the prices with their standby
 * values. Returns the downlink's water level for a price of 1.
 */
export function assignAtLevels(
  slot: Assignment,
  prices: Float64Array,
  levels: Float64Array,
  weights: Float64Array,
  kbpsPerNat: number,
  valuation: Valuation,
): number {
  const { link } = slot;
  chooseOwners(slot, prices, levels);
  for (let round = 0; link.ownBudgets && round < 2; round++) {
    relevel(slot, levels);
    chooseOwners(slot, prices, levels);
  }
  slot.claimIdle(weights);
  const level = slot.fill(weights, false);
  const isCoarse = link.equalPower || slot.subcarrierCount < AMPLE_SUBCARRIERS * slot.userCount;
  if (isCoarse && !link.ownBudgets && polish([slot], kbpsPerNat, valuation, 2)) finish(slot, weights);
  else slot.release();
  return level;
}
