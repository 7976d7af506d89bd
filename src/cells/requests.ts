import type { RadioConfig, UserSpec } from '../model/config.js';
import { copierOf } from '../model/copier.js';
import { invalid, type RefusalData } from '../model/errors.js';
import type { Gains } from '../model/gains.js';
import type { PolicyId } from '../policies/table.js';
import type { SlotDecision } from './slot/answer.js';

export interface CellConfig extends RadioConfig {
  policy: PolicyId;
}

const NO_CONFIG: Record<keyof CellConfig, undefined> = {
  policy: undefined,
  windowSlots: undefined,
  slotDurationMs: undefined,
  delayBudgetMs: undefined,
  direction: undefined,
  tddPattern: undefined,
  nr: undefined,
  mimo: undefined,
  slices: undefined,
  utility: undefined,
  powerBudget: undefined,
  subcarrierBandwidthHz: undefined,
  noisePower: undefined,
  interferencePower: undefined,
  channelModel: undefined,
  powerMode: undefined,
  snrGapDb: undefined,
  maxSpectralEfficiency: undefined,
  fairness: undefined,
  solver: undefined,
  subgradient: undefined,
  blockRate: undefined,
  contiguous: undefined,
  maxUsersPerSlot: undefined,
  specialSlotShare: undefined,
  probeAfterMs: undefined,
  admission: undefined,
  priorities: undefined,
  keepReports: undefined,
};

/** A config with every field, undefined where it is not set, for the reason that `NO_SPEC` gives. */
export const withAllFields = copierOf(NO_CONFIG as unknown as CellConfig);

export type UserId = string | number;

export interface UserEntry extends UserSpec {
  id?: UserId;
  isNew?: boolean;
}

/** Of a request that leaves the other rows of gains to the cell's kept reports. */
export interface PartialGains {
  /** Those that it has, rising. */
  rows: number[];
  /** Undefined when the users are those of the last slot. */
  userCount: number | undefined;
  /** The caller's last slot, whose reports it counts on. */
  lastSlot: number;
  /** Only the cell can check this limit, since only it knows the whole. */
  maxGains: number;
}

/** A slot request once it has been read and checked. */
export interface CheckedSlot {
  gains: Gains;
  partial?: PartialGains;
  /** The gains came as a flat array, and nothing in the request says whether it is a row or a column. */
  isFlat?: boolean;
  users?: UserEntry[];
  slot?: number;
  stateSlot?: number;
  accumulatedRatesKbps?: number[];
  slotShare?: number;
  policy?: PolicyId;
  config?: CellConfig;
}

export interface SentSlot {
  request: CheckedSlot;
  /** By which a retry is known. */
  digest?: string;
}

export interface CellSlot extends SentSlot {
  cell: string;
  /** Its neighbours, and each one's linear gains as [row][subcarrier]. */
  heardCells?: string[];
  heardGains?: Float64Array[];
}

export type BatchEntry = CellSlot | { refusal: RefusalData; cell?: string; heardCells?: string[] };

export interface Batch {
  entries: BatchEntry[];
  coordinate: boolean;
}

export interface SlotAnswer extends SlotDecision {
  solver: SlotDecision['solver'] & { micros: number };
}

type SlotSize = Pick<CheckedSlot, 'users'> & { gains: Omit<Gains, 'values'> };

/** Users with no flows count as one each. */
export function flowCountOf({ users, gains }: SlotSize): number {
  let count = users?.length ?? gains.userCount;
  for (let k = 0; users && k < users.length; k++) count += Math.max(1, users[k].flows?.length ?? 1) - 1;
  return count;
}

/** What a slot counts against the limit of gains: a row for each flow, each neighbour and each pair of antennas. */
export function gainCountOf(slot: SlotSize, neighbourCount: number = 0): number {
  const { userCount, subcarrierCount, antennas } = slot.gains;
  const moreRows = antennas ? userCount * (antennas.receive * antennas.transmit - 1) : 0;
  return ((1 + neighbourCount) * flowCountOf(slot) + moreRows) * subcarrierCount;
}

export function checkWindowStart(
  { accumulatedRatesKbps, users }: CheckedSlot,
  slot: number,
  windowSlots: number,
): void {
  if (slot % windowSlots !== 0) return;
  const row = accumulatedRatesKbps?.findIndex((kbps) => kbps > 0) ?? -1;
  const phone = users?.findIndex(({ flows }) => flows?.some(({ accumulatedKbps }) => accumulatedKbps)) ?? -1;
  if (row < 0 && phone < 0) return;
  throw invalid(
    `${row < 0 ? `accumulatedKbps in users[${phone}].flows` : `accumulatedRatesKbps[${row}]`} is not 0, but slot ${slot} is the first of a window of ${windowSlots}, so nothing has accumulated; send slot, counted from 0, or send zeros`,
  );
}
