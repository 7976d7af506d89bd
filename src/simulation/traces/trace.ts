import type { UserEntry } from '../../cells/requests.js';
import type { Gain } from '../../http/schemas/requests.js';
import type { GainUnit } from '../../model/gains.js';
import { type ChannelSpec, generateSlots } from '../channels.js';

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

export function* generatedTrace(spec: ChannelSpec, slotCount: number): Generator<TraceSlot> {
  let slot = 0;
  for (const gains of generateSlots(spec, slotCount)) yield { gains, progress: ++slot / slotCount };
}
