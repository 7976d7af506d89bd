import { sum } from '../../model/vectors.js';
import type { TraceSlot } from '../../traces/trace.js';

/** Shares of the users that admission tries, of which the best counts. */
const SHARES = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

const idOf = ({ users }: TraceSlot, row: number): string => String(users?.[row].id ?? row);

/** The users of these slots, the best channel first. */
export function rankedUsers(slots: readonly TraceSlot[]): string[] {
  const totals = new Map<string, { total: number; count: number }>();
  for (const slot of slots) {
    slot.gains.forEach((row, k) => {
      const values = row
        .map((gain) => (Array.isArray(gain) ? Math.hypot(...gain) : gain))
        .filter(Number.isFinite) as number[];
      const { total, count } = totals.get(idOf(slot, k)) ?? { total: 0, count: 0 };
      totals.set(idOf(slot, k), { total: total + sum(values), count: count + values.length });
    });
  }
  const meanOf = ([, { total, count }]: [string, { total: number; count: number }]): number =>
    count > 0 ? total / count : -Number.MAX_VALUE;
  return [...totals].sort((a, b) => meanOf(b) - meanOf(a)).map(([id]) => id);
}

export function admittedCounts(userCount: number): number[] {
  return [...new Set(SHARES.map((share) => Math.round(share * userCount)))].filter(
    (count) => count > 0 && count < userCount,
  );
}

/** A slot with only these users. */
export function among(slot: TraceSlot, admitted: ReadonlySet<string>): TraceSlot {
  const rows = [...slot.gains.keys()].filter((k) => admitted.has(idOf(slot, k)));
  return { ...slot, gains: rows.map((k) => slot.gains[k]), users: rows.map((k) => ({ id: k, ...slot.users?.[k] })) };
}
