import type { RadioConfig } from './config.js';

type Carrier = Pick<RadioConfig, 'tddPattern' | 'direction'>;

export function isUsable({ tddPattern, direction }: Carrier, slot: number): boolean {
  return tddPattern === undefined || (tddPattern[slot % tddPattern.length] === 'U') === (direction === 'uplink');
}

/** The share of a whole slot's data that this one carries. */
export function slotShare(
  { tddPattern, specialSlotShare = 1 }: Pick<RadioConfig, 'tddPattern' | 'specialSlotShare'>,
  slot: number,
): number {
  return tddPattern?.[slot % tddPattern.length] === 'S' ? specialSlotShare : 1;
}

/** How many of the `count` slots that start at `first` carry the cell's direction. */
export function usableCount(carrier: Carrier, first: number, count: number): number {
  if (carrier.tddPattern === undefined) return count;
  const period = carrier.tddPattern.length;
  const [start, whole, rest] = [first % period, Math.floor(count / period), count % period];
  let usable = 0;
  for (let i = 0; i < (whole > 0 ? period : rest); i++)
    if (isUsable(carrier, start + i)) usable += whole + Number(i < rest);
  return usable;
}

export function usableShare(carrier: Carrier): number {
  const period = carrier.tddPattern?.length ?? 1;
  return usableCount(carrier, 0, period) / period;
}
