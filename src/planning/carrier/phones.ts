import type { RadioConfig, UserSpec } from '../../model/config.js';
import { type BlockRules, type Radio, widthOf } from '../../model/rules.js';
import { floats } from '../../solver/scratch.js';

/** What has a channel, a power budget and a grant. Its flows are the users that a policy chooses among. */
export interface Phone extends Radio {
  /** In the request. */
  row: number;
  /** Its users in the slot's context. */
  flows: number[];
  /** What all of them together may take in this slot. */
  roomKbps: number;
}

/** A block that must be sent again. */
export interface Repeat {
  row: number;
  count: number;
  /** In the caller's unit. */
  powerBudget: number;
  mostPower: number;
  /** Per subcarrier. */
  snr: Float64Array;
}

export interface Phones {
  list: Phone[];
  /** [subcarrier][phone]: one layer's SNR under equal power. */
  snr: Float64Array;
  /** In the order of the rows. */
  repeats: Repeat[];
  /** Whether each is one flow of one layer on a whole slot's equal subcarriers, so that the policy sees it as it is. */
  arePlain: boolean;
}

export function hasPhoneFields({ flows, layers, retransmit, fullPowerSubcarriers }: UserSpec): boolean {
  return flows !== undefined || (layers ?? 1) > 1 || Boolean(retransmit) || fullPowerSubcarriers !== undefined;
}

export function hasUnevenSlots({ nr, specialSlotShare = 1 }: RadioConfig): boolean {
  return specialSlotShare < 1 || Array.isArray(nr?.prbsPerSubcarrier);
}

/** No product in the solver overflows below this. */
const MOST_NATS = 200;

/**
 * [subcarrier][flow]: the SNR at which one plain layer would carry what the flow's phone does. By these a policy knows
 * that two layers halve a call's cost, and that a short group or a special slot carries less.
 */
export function equivalentSnr(
  { list, snr }: Phones,
  rules: BlockRules,
  maxNats: number,
  flowCount: number,
): Float64Array {
  const subcarrierCount = snr.length / list.length || 0;
  const seen = floats(flowCount * subcarrierCount);
  const most = Math.expm1(Math.min(maxNats, MOST_NATS));
  for (let n = 0; n < subcarrierCount; n++) {
    const share = rules.slotShare * widthOf(rules, n);
    for (let p = 0; p < list.length; p++) {
      const { flows, layers } = list[p];
      const own = Math.min(most, snr[n * list.length + p]);
      const scaled = share * layers === 1 ? own : Math.expm1(Math.min(MOST_NATS, share * layers * Math.log1p(own)));
      for (let i = 0; i < flows.length; i++) seen[n * flowCount + flows[i]] = scaled;
    }
  }
  return seen;
}
