import { copierOf } from '../../model/copier.js';
import type { Loop } from '../../model/link-adaptation.js';
import { type FadingHistory, type LinkHistory, newFadingHistory } from '../../solver/forecast/channel-history.js';

/**
 * What any policy may read of a user's past. Plain data, so that it can cross to a worker. What it refers to is
 * replaced, never edited.
 */
export interface UserMemory extends LinkHistory {
  /** S, which the caller may correct, and what the cell itself has granted in this window. */
  accumulatedKbps: number;
  grantedKbps: number;
  /** How many times its guarantee it is owed in the window of `owedSlot`, its last slot with one. */
  owedShare: number;
  owedSlot: number;
  /** The last slot in which its queue showed signs of losing frames. */
  lateSlot: number;
  /** λ in the last slot, and when the window began. 0 when unknown. */
  ratePrice: number;
  openingPrice: number;
  /** In the uplink: its water level in the last slot's plan. 0 when unknown. */
  waterLevel: number;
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
  /** The last slot that it took part in, the last in which data came for it, and the last in which it was served. */
  lastSlot: number;
  arrivalSlot: number;
  servedSlot: number;
  /** Of a phone: its link adaptation, and its flows if it lists any. */
  loop: Loop | undefined;
  flows: readonly { id: string; past: UserMemory }[] | undefined;
  /** Kept only for calls and guarantees. */
  efficiency: Efficiency | undefined;
  /** What policies keep for themselves: the latest one's, then those of the others that have run. */
  own: OwnRecord | undefined;
}

/** A subcarrier's rate at one share of power, smoothed: over the whole band, and over the user's better subcarriers. */
export interface Efficiency {
  bandNats: number;
  goodNats: number;
  /** The first of those again, over a far shorter time. */
  presentNats: number;
  seenMs: number;
}

/** A slice's account for one window, in subcarrier-slots. */
export interface SliceAccount {
  name: string;
  /** What its maximum still allows, and what its minimum still promises, for the slots so far. */
  room: number;
  debt: number;
  /** The debt, less what the slice had no data for. */
  owed: number;
}

export interface OwnRecord {
  policy: string;
  state: object;
  next: OwnRecord | undefined;
}

export interface CellMemory {
  users: UserMemory[];
  fading: FadingHistory;
  accounts: readonly SliceAccount[];
  /** The last slot that the accounts hold. */
  accountedSlot: number;
  lastSlot: number;
  /** How often its config has changed. */
  patches: number;
  /** Among neighbours: its last slot's powers, in shares of P/N. */
  powerShares: number[] | undefined;
  own: OwnRecord | undefined;
}

export function newCellMemory(): CellMemory {
  return {
    users: [],
    fading: newFadingHistory(),
    accounts: [],
    accountedSlot: -1,
    lastSlot: -1,
    patches: 0,
    powerShares: undefined,
    own: undefined,
  };
}

export function newUserMemory(): UserMemory {
  return {
    meanSnr: 0,
    slotsSeen: 0,
    probes: [],
    accumulatedKbps: 0,
    grantedKbps: 0,
    owedShare: 1,
    owedSlot: -1,
    lateSlot: -1,
    ratePrice: 0,
    openingPrice: 0,
    waterLevel: 0,
    averageRateKbps: -1,
    utility: 0,
    leftoverKbps: 0,
    arrivalKbps: 0,
    backlogsSeen: 0,
    congestedSlots: 0,
    lastSlot: -1,
    arrivalSlot: -1,
    servedSlot: -1,
    loop: undefined,
    flows: undefined,
    efficiency: undefined,
    own: undefined,
  };
}

/** Shared, so that a user that has never had data costs nothing to keep. */
export const NEWCOMER = newUserMemory();

/** The share of its grants that a link may lose and still be owed them. */
const EXCUSED_LOSS = 0.3;

/**
 * The S that a plan counts a user as having. Grants that do not arrive count the more, the fewer do, or a phone that
 * sends only padding would look ever needier.
 */
export function creditedKbps({ accumulatedKbps, grantedKbps }: UserMemory): number {
  return Math.max(accumulatedKbps, grantedKbps - (accumulatedKbps * EXCUSED_LOSS) / (1 - EXCUSED_LOSS));
}

export function isNewcomer({ averageRateKbps }: UserMemory): boolean {
  return averageRateKbps < 0;
}

/** What remains of the smoothed rate before this slot's is added. A newcomer starts from the S that it was sent with. */
export function keptRateKbps(user: UserMemory, windowSlots: number): number {
  return isNewcomer(user) ? user.accumulatedKbps : user.averageRateKbps * (1 - 1 / windowSlots);
}

/** Since the user's last slot: more than 1 when slots were skipped. */
export function elapsedSlots({ lastSlot }: UserMemory, slot: number): number {
  return lastSlot < 0 ? 1 : slot - lastSlot;
}

export const copyUserMemory = copierOf(newUserMemory());
export const copyCellMemory = copierOf(newCellMemory());
