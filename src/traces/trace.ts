import type { Gain } from '../api/schemas/requests.js';
import type { UserEntry } from '../cells/requests.js';
import type { GainUnit } from '../model/gains.js';

export interface TraceSlot {
  gains: Gain[][];
  /** Where the file itself says. */
  gainUnit?: GainUnit;
  users?: UserEntry[];
  /** The file and line, for messages. */
  place?: string;
  /** The share of the trace that has been read. */
  progress?: number;
}

/** The order of users: ue2 before ue10. */
export const byName = new Intl.Collator('en', { numeric: true }).compare;
