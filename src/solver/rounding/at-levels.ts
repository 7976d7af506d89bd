import { natsOf } from '../../model/link.js';
import { writeLogs } from '../logarithms.js';
import { floats, integers } from '../scratch.js';
import type { Assignment } from './assignment.js';
import { polish, type Valuation } from './polish.js';
import { finish } from './rounding.js';

/** With this many subcarriers for each user, one more or less hardly moves its price. */
const AMPLE_SUBCARRIERS = 3;

/** Equations (8) and (9) with no softening: each subcarrier to the greatest λ·(ln x − 1 + 1/x), where x = level·snr. */
function chooseOwners(slot: Assignment, logSnr: Float64Array, prices: Float64Array, levels: Float64Array): void {
  const { snr, owners, userCount, subcarrierCount, link } = slot;
  const { equalPower, maxNats } = link;
  const maxReceived = Math.expm1(maxNats);
  const [logLevels, powerPrices, bidders] = [floats(userCount), floats(userCount), integers(userCount)];
  let bidderCount = 0;
  for (let k = 0; k < userCount; k++) {
    if (prices[k] === 0) continue;
    bidders[bidderCount++] = k;
    logLevels[k] = equalPower ? 0 : Math.log(levels[k]);
    powerPrices[k] = equalPower ? 0 : prices[k] / levels[k];
  }
  const spent = equalPower ? 0 : 1;
  for (let n = 0, column = 0; n < subcarrierCount; n++, column += userCount) {
    let best = 0;
    let owner = -1;
    for (let i = 0; i < bidderCount; i++) {
      const k = bidders[i];
      const nats = logLevels[k] + logSnr[column + k];
      const perSnr = powerPrices[k] / snr[column + k];
      const bid = nats > maxNats ? prices[k] * maxNats - perSnr * maxReceived : prices[k] * (nats - spent) + perSnr;
      // Below the water the formula rises again, so the sign of the rate counts too. One rare branch is cheaper than two.
      if (Number(bid > best) & Number(nats > 0)) {
        best = bid;
        owner = k;
      }
    }
    owners[n] = owner;
  }
}

/** Moves each uplink user's level halfway to the one that spends its budget on the subcarriers that it has. */
function relevel({ snr, owners, userCount, subcarrierCount }: Assignment, levels: Float64Array): void {
  const [volumes, counts] = [floats(userCount).fill(subcarrierCount), integers(userCount).fill(0)];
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
  const { snr, link } = slot;
  const logSnr = floats(snr.length);
  if (link.equalPower) for (let i = 0; i < snr.length; i++) logSnr[i] = natsOf(link, snr[i]);
  else writeLogs(snr, logSnr);
  chooseOwners(slot, logSnr, prices, levels);
  for (let round = 0; link.ownBudgets && round < 2; round++) {
    relevel(slot, levels);
    chooseOwners(slot, logSnr, prices, levels);
  }
  slot.claimIdle(weights);
  const level = slot.fill(weights, false);
  const isCoarse = link.equalPower || slot.subcarrierCount < AMPLE_SUBCARRIERS * slot.userCount;
  if (isCoarse && !link.ownBudgets && polish([slot], kbpsPerNat, valuation, 2)) finish(slot, weights);
  else slot.release();
  return level;
}
