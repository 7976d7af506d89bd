import { MAX_SLICES } from '../../model/config.js';
import type { SliceAccount } from '../../model/memory.js';
import { real, record, type Stored, series, text } from '../../model/stored.js';
import { clamp } from '../../model/vectors.js';
import type { SlotMarket } from './slot-market.js';

/** What a slice is paid for each subcarrier that it takes, or charged when below 0, as a share of a subcarrier's worth. */
export type SlicePrices = readonly { name: string; price: number }[];

const PRICE_STEP = 0.35;
const MAX_PRICE = 3;
const SETTLED = 0.03;

export const SLICE_PRICES = series(
  record({ name: text(64), price: real(-MAX_PRICE, MAX_PRICE) }),
  MAX_SLICES,
) as Stored<SlicePrices>;

export function slicePriceOf(prices: SlicePrices, account: SliceAccount | undefined): number {
  return prices.find(({ name }) => name === account?.name)?.price ?? 0;
}

/** Whether the prices moved so little that later slots may keep them. */
export function haveSettled(accounts: readonly SliceAccount[], before: SlicePrices, after: SlicePrices): boolean {
  return accounts.every((account) => Math.abs(slicePriceOf(after, account) - slicePriceOf(before, account)) < SETTLED);
}

/** The share of the band that the market has sold to each slice. */
function soldShares({ market, supply, observation }: SlotMarket, sliceCount: number): number[] {
  const { starts, users, shares } = market.contests;
  const sold = new Array<number>(sliceCount).fill(0);
  const sell = (k: number, share: number): void => {
    const slice = k < 0 ? -1 : observation.bearers[k].slice;
    if (slice >= 0) sold[slice] += share / supply.subcarrierCount;
  };
  supply.contestOf.forEach((contest, n) => {
    if (contest < 0) sell(supply.leaders[n], 1);
    else for (let i = starts[contest]; i < starts[contest + 1]; i++) sell(users[i], shares[i]);
  });
  return sold;
}

/** Moves each slice's price towards the one at which the market would sell it its share unforced. */
export function repriceSlices(
  slotMarket: SlotMarket,
  accounts: readonly SliceAccount[],
  prices: SlicePrices,
): SlicePrices {
  const { config, subcarrierCount, laterSlots, bearers } = slotMarket.observation;
  const { supply, band } = slotMarket;
  const sold = soldShares(slotMarket, accounts.length);
  // A subcarrier that nobody would power pays any minimum for nothing.
  const unsold = supply.leaders.reduce((count, k) => count + Number(k < 0), 0) / supply.subcarrierCount;
  const step = PRICE_STEP * Math.min(1, Math.sqrt(subcarrierCount / 8));
  return Object.values(config.slices ?? {}).map(({ minShare, maxShare }, s) => {
    const { name, room, debt } = accounts[s];
    const price = slicePriceOf(prices, accounts[s]);
    const moved = (share: number, balance: number, had: number): number => {
      const wanted = (balance / subcarrierCount + share * laterSlots) / (laterSlots + 1);
      return price + step * (clamp(wanted, 0, 1) - had);
    };
    const isSated = bearers.every(
      ({ slice, backlogKbps }, k) => slice !== s || supply.nats[k] * band.link.kbpsPerNat >= backlogKbps,
    );
    const subsidy = isSated ? 0.8 * price : moved(minShare, debt, sold[s] + unsold);
    const charge = maxShare < 1 ? moved(maxShare, room, sold[s]) : 0;
    return { name, price: clamp(subsidy > 0 && minShare > 0 ? subsidy : Math.min(0, charge), -MAX_PRICE, MAX_PRICE) };
  });
}
