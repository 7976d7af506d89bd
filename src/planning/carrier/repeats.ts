import { isPrecodable } from '../../model/nr.js';
import type { BlockRules } from '../../model/rules.js';
import { range, sum } from '../../model/vectors.js';
import type { Repeat } from './phones.js';

export interface PlacedRepeat {
  row: number;
  subcarriers: number[];
  /** On each of them, in the caller's unit. */
  power: number;
}

/** At an end of what is free, which leaves the rest in one piece. The better end, if it has reports at either. */
function bestRun({ count, snr }: Repeat, free: readonly number[], { grid }: BlockRules): number[] {
  const ends = [free.slice(0, count), free.slice(-count)];
  const isSendable = (run: number[]): boolean =>
    !grid?.isPrecoded || !grid.prbs || isPrecodable(sum(run.map((n) => grid.prbs?.[n] ?? 0)));
  const merit = (run: number[]): number => (isSendable(run) ? sum(run.map((n) => Math.log1p(snr[n]))) : -1);
  return merit(ends[1]) > merit(ends[0]) ? ends[1] : ends[0];
}

/** Retransmissions go before all new data, in the order of the rows. One that does not fit is left out. */
export function placeRepeats(repeats: readonly Repeat[], rules: BlockRules, subcarrierCount: number): PlacedRepeat[] {
  const placed: PlacedRepeat[] = [];
  let free = range(subcarrierCount);
  for (const repeat of repeats) {
    const { row, count, snr, powerBudget, mostPower } = repeat;
    if (count > free.length || placed.length >= rules.maxUsers || rules.slotShare === 0) continue;
    const subcarriers = rules.isContiguous
      ? bestRun(repeat, free, rules)
      : free.toSorted((a, b) => snr[b] - snr[a] || a - b).slice(0, count);
    const taken = new Set(subcarriers);
    free = free.filter((n) => !taken.has(n));
    const shares = rules.link.ownBudgets ? Math.min(mostPower, subcarrierCount / count) : 1;
    placed.push({ row, subcarriers, power: (shares * powerBudget) / subcarrierCount });
  }
  return placed;
}
