import { MAX_SLICES, type SliceQuota } from '../../model/config.js';
import { real, record, type Stored, series, text } from '../../model/stored.js';
import { usableCount } from '../../model/tdd.js';
import { clamp, sum } from '../../model/vectors.js';
import type { Quotas } from '../../solver/blocks/worth.js';
import { integers } from '../../solver/scratch.js';
import type { SlotContext } from '../context.js';
import type { SliceAccount } from '../memory/memory.js';

/** So that 0.7 of 10 is 7. */
const ROUNDING = 1e-9;
/** A policy that prices its slices may run this many slots' shares ahead or behind. */
const MAX_SLACK_SLOTS = 2;

const roundedUp = (count: number): number => Math.max(0, Math.ceil(count - ROUNDING));
const roundedDown = (count: number): number => Math.max(0, Math.floor(count + ROUNDING));

/** A slice's account with this slot's shares added. */
function accountOf(context: SlotContext, name: string, { minShare, maxShare }: SliceQuota): SliceAccount {
  const { memory, config, slot, slotInWindow, subcarrierCount, earlierSlots } = context;
  const [least, most] = [minShare * subcarrierCount, maxShare * subcarrierCount];
  const known = memory.accounts.find((account) => account.name === name);
  if (!known) {
    // Earlier slots are taken to have kept pace, so that a new replica, or a caller with no cell, rounds as a cell would.
    const debt = least * (earlierSlots + 1) - roundedUp(least * earlierSlots);
    return { name, room: most * (earlierSlots + 1) - roundedDown(most * earlierSlots), debt, owed: debt };
  }
  const isSameWindow = slot - memory.accountedSlot <= slotInWindow;
  const slots = isSameWindow
    ? usableCount(config, memory.accountedSlot + 1, slot - memory.accountedSlot)
    : earlierSlots + 1;
  // What is less than one subcarrier-slot carries over, so that a small share of a small window is paid in the end.
  const rest = (count: number): number => (Math.abs(count) < 1 - ROUNDING ? count : 0);
  const { room, debt, owed } = isSameWindow ? known : { room: rest(known.room), debt: rest(known.debt), owed: 0 };
  // No past, under another config or in a state that was sent, can have saved more than this window has brought.
  const saved = (count: number, share: number): number =>
    Math.min(count + share * slots, share * (earlierSlots + 1) + 1 - 2 * ROUNDING);
  return { name, room: saved(room, most), debt: saved(debt, least), owed: owed + least };
}

/** Deals out a band that cannot pay every debt: first what is owed at an even pace, and only then arrears. */
function dealMinimums(
  accounts: readonly SliceAccount[],
  wanted: number[],
  subcarrierCount: number,
  least: Int32Array,
): void {
  least.fill(0);
  for (let n = 0; n < subcarrierCount; n++) {
    let next = -1;
    for (let s = 0; s < accounts.length; s++) {
      if (least[s] < wanted[s] && (next < 0 || accounts[s].owed - least[s] > accounts[next].owed - least[next]))
        next = s;
    }
    least[next]++;
  }
}

/** Sets this slot's quotas, so that every share is paid at an even pace, give or take `slackSlots` of them. */
function setQuotas(context: SlotContext, { least, most }: Quotas, slackSlots: number): void {
  const { config, memory, users, subcarrierCount } = context;
  const shares = Object.values(config.slices ?? {});
  // A minimum may fall behind only as far as the unpromised share can make up.
  const lagSlots = Math.min(slackSlots, (context.laterSlots * (1 - sum(shares.map(({ minShare }) => minShare)))) / 2);
  const wanted = memory.accounts.map(({ room, debt }, s) => {
    const { minShare, maxShare } = shares[s];
    most[s] = Math.min(subcarrierCount, roundedDown(room + slackSlots * maxShare * subcarrierCount));
    const hasData = users.some(({ slice, backlogKbps }) => slice === s && backlogKbps > 0);
    return hasData ? Math.min(most[s], roundedUp(debt - lagSlots * minShare * subcarrierCount)) : 0;
  });
  if (sum(wanted) > subcarrierCount) dealMinimums(memory.accounts, wanted, subcarrierCount, least);
  else least.set(wanted);
}

export function openQuotas(context: SlotContext): Quotas {
  const { config, memory, users } = context;
  memory.accounts = Object.entries(config.slices ?? {}).map(([name, quota]) => accountOf(context, name, quota));
  const quotas = {
    sliceOf: integers(users.length),
    least: integers(memory.accounts.length),
    most: integers(memory.accounts.length),
  };
  for (let k = 0; k < users.length; k++) quotas.sliceOf[k] = users[k].slice;
  setQuotas(context, quotas, 0);
  return quotas;
}

/** The subcarriers that each slice has in the assignment. */
export function sliceCounts({ assignment, users, memory, sliceUse }: SlotContext): number[] {
  if (sliceUse) return sliceUse;
  const counts = memory.accounts.map(() => 0);
  for (const k of assignment.owners) if (k >= 0 && users[k].slice >= 0) counts[users[k].slice]++;
  return counts;
}

function isSated({ users, assignment }: SlotContext, slice: number): boolean {
  return users.every((user, k) => user.slice !== slice || assignment.carriedNats[k] >= assignment.backlogNats[k]);
}

export function chargeSlices(context: SlotContext): void {
  const counts = sliceCounts(context);
  context.memory.accountedSlot = context.slot;
  context.memory.accounts = context.memory.accounts.map(({ name, room, debt, owed }, s) => ({
    name,
    room: room - counts[s],
    debt: debt - counts[s],
    owed: Math.min(owed - counts[s], isSated(context, s) ? 0 : Infinity),
  }));
}

/** What a slice is paid for each subcarrier that it takes, or charged when below 0, as a share of a subcarrier's worth. */
export type SlicePrices = readonly { name: string; price: number }[];

const PRICE_STEP = 0.35;
const MAX_PRICE = 3;

export const SLICE_PRICES = series(
  record({ name: text(64), price: real(-MAX_PRICE, MAX_PRICE) }),
  MAX_SLICES,
) as Stored<SlicePrices>;

export function slicePriceOf({ memory }: SlotContext, prices: SlicePrices, slice: number): number {
  return prices.find(({ name }) => name === memory.accounts[slice]?.name)?.price ?? 0;
}

/**
 * Moves each slice's price towards the one at which the assignment would meet its share unforced. The quotas are then
 * loosened, so that a slice takes more in the slots that suit it.
 */
export function repriceSlices(context: SlotContext, quotas: Quotas, prices: SlicePrices): SlicePrices {
  const { config, memory, subcarrierCount, laterSlots } = context;
  const counts = sliceCounts(context);
  const step = PRICE_STEP * Math.min(1, Math.sqrt(subcarrierCount / 8));
  setQuotas(context, quotas, Math.min(MAX_SLACK_SLOTS, laterSlots / 2));
  return Object.values(config.slices ?? {}).map(({ minShare, maxShare }, s) => {
    const { name, room, debt } = memory.accounts[s];
    const price = slicePriceOf(context, prices, s);
    const moved = (share: number, balance: number): number => {
      const wanted = (balance / subcarrierCount + share * laterSlots) / (laterSlots + 1);
      return price + step * (clamp(wanted, 0, 1) - counts[s] / subcarrierCount);
    };
    const subsidy = isSated(context, s) ? 0.8 * price : moved(minShare, debt);
    const charge = maxShare < 1 ? moved(maxShare, room) : 0;
    return { name, price: clamp(subsidy > 0 && minShare > 0 ? subsidy : Math.min(0, charge), -MAX_PRICE, MAX_PRICE) };
  });
}
