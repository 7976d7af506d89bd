import type { Choice } from '../solver/admission.js';
import type { FadingHistory, LinkHistory } from '../solver/channel-history.js';

/** What is remembered of a user. Plain data, so that it can cross to a worker. Its array is replaced, never edited. */
export interface UserMemory extends LinkHistory, Choice {
  accumulatedKbps: number;
  /** λ in the last slot, the same as a share of λ̄, and λ when the window began. 0 when unknown. */
  ratePrice: number;
  priceShare: number;
  openingPrice: number;
  /** R, smoothed over about a window. Negative until the user's first slot. */
  averageRateKbps: number;
  /** U at the ends of windows, smoothed, and the number of windows in that average. */
  averageUtility: number;
  windowsSeen: number;
  /** U(S) after the last slot. */
  utility: number;
  /** The backlog that the last slot left, and the mean that arrives in a slot. */
  leftoverKbps: number;
  arrivalKbps: number;
  backlogsSeen: number;
  /** Slots in a row that have left some backlog. */
  congestedSlots: number;
  /** Round-robin's count of subcarriers owed. */
  credit: number;
}

export interface CellMemory {
  users: UserMemory[];
  fading: FadingHistory;
}

export function newUserMemory(): UserMemory {
  return {
    meanSnr: 0,
    slotsSeen: 0,
    probes: [],
    ceilingKbps: Infinity,
    committed: false,
    accumulatedKbps: 0,
    ratePrice: 0,
    priceShare: 0,
    openingPrice: 0,
    averageRateKbps: -1,
    averageUtility: 0,
    windowsSeen: 0,
    utility: 0,
    leftoverKbps: 0,
    arrivalKbps: 0,
    backlogsSeen: 0,
    congestedSlots: 0,
    credit: 0,
  };
}

export function isNewcomer({ averageRateKbps }: UserMemory): boolean {
  return averageRateKbps < 0;
}

/** What remains of the smoothed rate before this slot's is added. A newcomer starts from the S that it was sent with. */
export function keptRateKbps(user: UserMemory, windowSlots: number): number {
  return isNewcomer(user) ? user.accumulatedKbps : user.averageRateKbps * (1 - 1 / windowSlots);
}

/** Ends a window for a user of a cell of `userCount`. */
export function closeWindow(user: UserMemory, userCount: number): void {
  // Long enough that every user can have a few turns within it.
  user.windowsSeen = Math.min(user.windowsSeen + 1, Math.max(16, 2 * userCount));
  user.averageUtility += (user.utility - user.averageUtility) / user.windowsSeen;
  user.utility = user.accumulatedKbps = 0;
  user.committed = false;
  user.ceilingKbps = Infinity;
  user.ratePrice = user.openingPrice;
}
