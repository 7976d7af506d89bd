import type { FadingHistory, LinkHistory } from '../solver/forecast/channel-history.js';

/**
 * What any policy may read of a user's past. Plain data, so that it can cross to a worker. What it refers to is
 * replaced, never edited.
 */
export interface UserMemory extends LinkHistory {
  accumulatedKbps: number;
  /** λ in the last slot, and when the window began. 0 when unknown. */
  ratePrice: number;
  openingPrice: number;
  /** R, smoothed over about a window. Negative until the user's first slot. */
  averageRateKbps: number;
  /** U(S) after the last slot. */
  utility: number;
  /** The backlog that the last slot left, and the mean that arrives in a slot. */
  leftoverKbps: number;
  arrivalKbps: number;
  backlogsSeen: number;
  /** Slots in a row that have left some backlog. */
  congestedSlots: number;
  /** What policies keep for themselves: the latest one's, then those of the others that have run. */
  own: OwnRecord | undefined;
}

export interface OwnRecord {
  policy: string;
  state: object;
  next: OwnRecord | undefined;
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
    accumulatedKbps: 0,
    ratePrice: 0,
    openingPrice: 0,
    averageRateKbps: -1,
    utility: 0,
    leftoverKbps: 0,
    arrivalKbps: 0,
    backlogsSeen: 0,
    congestedSlots: 0,
    own: undefined,
  };
}

export function isNewcomer({ averageRateKbps }: UserMemory): boolean {
  return averageRateKbps < 0;
}

/** What remains of the smoothed rate before this slot's is added. A newcomer starts from the S that it was sent with. */
export function keptRateKbps(user: UserMemory, windowSlots: number): number {
  return isNewcomer(user) ? user.accumulatedKbps : user.averageRateKbps * (1 - 1 / windowSlots);
}
