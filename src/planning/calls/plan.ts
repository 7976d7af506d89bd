import { clamp, mapped, sum } from '../../model/vectors.js';
import type { SlotContext } from '../context.js';
import { Band } from './band.js';
import { type Offer, offerOf, type Rung } from './offers.js';
import { type Call, isAdmitted } from './seat.js';
import { TUNING } from './tuning.js';

/** A call that has the cell to itself is tried even if it seems to cost this much of it. */
const LONE_COST = 1.5;

/** A rate for each user. */
export interface Plan {
  /** Of those that can be given anything, the last to give way first. */
  offers: Offer[];
  /** By user. */
  isIn: boolean[];
  kbps: number[];
  costs: number[];
  /** The call that lost its place to lateness, or −1. */
  dropped: number;
  /** The greatest yield that found no room, or else half the least that did. */
  price: number;
  isFull: boolean;
}

/** One sharing out of the band. */
class Deal {
  readonly kbps: number[];
  readonly costs: number[];
  readonly isIn: boolean[];
  isFull = false;
  refusedYield = 0;
  leastYield = Infinity;
  private readonly band: Band;

  constructor(
    private readonly context: SlotContext,
    offers: readonly Offer[],
    share: number,
  ) {
    const { users } = context;
    this.band = new Band(context, share, (slice) =>
      sum(offers.map(({ entry, steps }) => (users[entry.k].slice === slice ? (steps.at(-1) ?? entry).cost : 0))),
    );
    this.kbps = users.map(() => 0);
    this.costs = users.map(() => 0);
    this.isIn = users.map(() => false);
  }

  /** Raises a user to a rung, if that overdraws the band by no more than `overdraft`. */
  give({ k, kbps, cost, yield: worth }: Rung, overdraft: number): boolean {
    const { slice } = this.context.users[k];
    if (cost - this.costs[k] > this.band.room(slice) + overdraft) {
      this.isFull = true;
      this.refusedYield = Math.max(this.refusedYield, worth);
      return false;
    }
    this.band.spend(slice, cost - this.costs[k]);
    if (worth > 0) this.leastYield = Math.min(this.leastYield, worth);
    this.kbps[k] = kbps;
    this.costs[k] = cost;
    return true;
  }

  /** Raises an admitted user as far towards a rung as there is room for. */
  climb(rung: Rung): void {
    const { k, kbps, cost } = rung;
    const { slice, curve } = this.context.users[k];
    // Between a table's corners there may be nothing to gain.
    if (!this.isIn[k] || !(rung.yield > 0) || this.give(rung, 0) || curve.kind === 'table') return;
    const part = clamp(this.band.room(slice) / (cost - this.costs[k]), 0, 1) || 0;
    const between = (from: number, to: number): number => from + part * (to - from);
    this.give({ k, kbps: between(this.kbps[k], kbps), cost: between(this.costs[k], cost), yield: 0 }, Infinity);
  }
}

const byYield = (rungs: Rung[]): Rung[] => rungs.sort((a, b) => b.yield - a.yield);

function usableKbps({ kind, sender }: Call): number {
  return kind.isSelfAdapting ? TUNING.growth * Math.max(sender.sendsKbps, sender.usualKbps) : Infinity;
}

function stayBonus({ seat, kind }: Call, nowMs: number): number {
  if (!isAdmitted(seat)) return 1;
  const settled = kind.isCall ? clamp((nowMs - seat.admittedAtMs) / TUNING.stayMs, 0, 1) : 0;
  return TUNING.firstStay + (TUNING.lastStay - TUNING.firstStay) * settled;
}

/** Costs are only estimates, so a call that is under way may overdraw the band, and a new one must leave some clear. */
function overdraftOf({ seat, kind }: Call): number {
  if (!kind.isCall) return 0;
  if (!isAdmitted(seat)) return -TUNING.entryMargin;
  return kind.isSelfAdapting ? TUNING.adapterOverdraft : TUNING.rigidOverdraft;
}

/**
 * Guarantees go first, then the stated minimums, then all else by its yield. What that leaves after the admitted calls'
 * least rates keeps the other calls alive, before any call gets more. So a call is broken only for a good one.
 */
export function planRates(
  context: SlotContext,
  calls: readonly Call[],
  share: number,
  mustDrop: boolean,
  nowMs: number,
): Plan {
  const { users } = context;
  const rankOf = (k: number): number => (users[k].guaranteedKbps > 0 ? users[k].weight : 0);
  const offers = mapped(calls, (call, k) => offerOf(context, k, call)).filter((offer) => offer !== undefined);
  offers.sort((a, b) => rankOf(b.entry.k) - rankOf(a.entry.k) || b.entry.yield - a.entry.yield);
  const seated = offers.filter(({ entry: { k } }) => isAdmitted(calls[k].seat) && calls[k].kind.isCall);
  const last = mustDrop && seated.length > 1 ? seated[seated.length - 1].entry.k : -1;
  // One that adapts backs off by itself, and would not recover from being barred.
  const dropped = last < 0 || calls[last].kind.isSelfAdapting ? -1 : last;
  const entries = offers
    .filter(({ entry: { k } }) => k !== dropped && nowMs >= calls[k].seat.barredUntilMs)
    .map(({ entry }) => ({ rung: entry, key: entry.yield * stayBonus(calls[entry.k], nowMs) }))
    .sort((a, b) => rankOf(b.rung.k) - rankOf(a.rung.k) || b.key - a.key);
  const floors = byYield(mapped(offers, ({ floor }) => floor).filter((floor) => floor !== undefined));
  const steps = byYield(([] as Rung[]).concat(...mapped(offers, (offer) => offer.steps)));
  const floorOverdraft = (k: number): number => (calls[k].seat.targetKbps > 0 ? TUNING.adapterOverdraft : 0);

  // Who is in is chosen against the rates that the senders could climb to.
  const trial = new Deal(context, offers, share);
  const enter = (rung: Rung): void => {
    const isLone = offers.length === 1 && users[rung.k].slice < 0;
    trial.isIn[rung.k] = trial.give(rung, isLone ? LONE_COST - share : overdraftOf(calls[rung.k]));
  };
  for (const { rung } of entries) if (rankOf(rung.k) > 0) enter(rung);
  const promised = floors.filter((floor) => users[floor.k].minKbps > 0 && !trial.isIn[floor.k] && trial.give(floor, 0));
  let next = 0;
  for (const { rung, key } of entries) {
    if (rankOf(rung.k) > 0) continue;
    for (; next < steps.length && steps[next].yield > key; next++) trial.climb(steps[next]);
    enter(rung);
  }

  // What they get is chosen among the rates that they can use now.
  const deal = new Deal(context, offers, share);
  for (const floor of promised) deal.give(floor, Infinity);
  for (const { rung } of entries) {
    // A sender that has fallen far needs many seconds to climb back to its seat. A guaranteed seat is never lent.
    const used = rankOf(rung.k) > 0 ? 1 : Math.min(1, usableKbps(calls[rung.k]) / rung.kbps);
    deal.isIn[rung.k] = trial.isIn[rung.k] && deal.give({ ...rung, cost: used * rung.cost }, Infinity);
  }
  const isUsed = ({ k }: Rung): boolean => deal.kbps[k] < usableKbps(calls[k]);
  next = 0;
  for (const floor of floors) {
    if (deal.kbps[floor.k] > 0) continue;
    const key = floor.yield * (calls[floor.k].seat.targetKbps > 0 ? TUNING.lastStay : 1);
    for (; next < steps.length && steps[next].yield > key; next++) if (isUsed(steps[next])) deal.climb(steps[next]);
    deal.give(floor, floorOverdraft(floor.k));
  }
  for (; next < steps.length; next++) if (isUsed(steps[next])) deal.climb(steps[next]);
  const { isIn, kbps, costs } = deal;
  const price =
    Math.max(trial.refusedYield, deal.refusedYield) || (deal.leastYield < Infinity ? deal.leastYield / 2 : 0);
  return { offers, isIn, kbps, costs, dropped, price, isFull: trial.isFull || deal.isFull };
}
