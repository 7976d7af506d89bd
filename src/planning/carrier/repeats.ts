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

/** The best run of the open subcarriers that lies against a taken one or the band's edge, which leaves the rest in one piece. */
function bestRun({ count, snr }: Repeat, open: readonly number[], { grid }: BlockRules): number[] {
  let [best, most]: [number[], number] = [[], -1];
  for (let i = 0; i + count <= open.length; i++) {
    const [first, last] = [open[i], open[i + count - 1]];
    if (last - first >= count || (open[i - 1] === first - 1 && open[i + count] === last + 1)) continue;
    const run = open.slice(i, i + count);
    const merit = sum(run.map((n) => Math.log1p(snr[n])));
    const widths = grid?.isPrecoded ? grid.prbs : undefined;
    if (merit > most && (!widths || isPrecodable(sum(run.map((n) => widths[n]))))) [best, most] = [run, merit];
  }
  return best;
}

/** Retransmissions go before all new data, in the order of the rows. One that does not fit is left out. */
export function placeRepeats(repeats: readonly Repeat[], rules: BlockRules, subcarrierCount: number): PlacedRepeat[] {
  const placed: PlacedRepeat[] = [];
  let free = range(subcarrierCount);
  for (const repeat of repeats) {
    const { row, count, snr, powerBudget, mostPower } = repeat;
    if (placed.length >= rules.maxUsers || rules.slotShare === 0) break;
    const open = free.filter((n) => snr[n] > 0);
    const subcarriers = rules.isContiguous
      ? bestRun(repeat, open, rules)
      : open.sort((a, b) => snr[b] - snr[a] || a - b).slice(0, count);
    if (subcarriers.length < count) continue;
    const taken = new Set(subcarriers);
    free = free.filter((n) => !taken.has(n));
    const shares = rules.link.ownBudgets ? Math.min(mostPower, subcarrierCount / count) : 1;
    placed.push({ row, subcarriers, power: (shares * powerBudget) / subcarrierCount });
  }
  return placed;
}
