import { sum } from '../../model/vectors.js';
import type { SlotContext } from '../context.js';

/** The band as a plan spends it, within the slices' quotas. Costs and `capacity` are in one unit. */
export class Band {
  load = 0;
  private readonly spent: number[];
  private readonly least: number[];
  private readonly most: number[];
  /** What other slices' minimums hold back, as far as their users want it. */
  private reserved: number;

  /** `wants` is what each slice's users would cost at their highest rates. */
  constructor(
    { config }: SlotContext,
    private readonly capacity: number,
    wants: (slice: number) => number,
  ) {
    const quotas = Object.values(config.slices ?? {});
    this.spent = quotas.map(() => 0);
    this.least = quotas.map(({ minShare }, s) => Math.min(minShare * capacity, wants(s)));
    this.most = quotas.map(({ maxShare }) => (maxShare < 1 ? maxShare * Math.min(1, capacity) : Infinity));
    this.reserved = sum(this.least);
  }

  private unspentMinimum(slice: number): number {
    return slice < 0 ? 0 : Math.max(0, this.least[slice] - this.spent[slice]);
  }

  /** What a user of this slice may still be given. */
  room(slice: number): number {
    const shared = this.capacity - this.load - this.reserved + this.unspentMinimum(slice);
    return slice < 0 ? shared : Math.min(shared, this.most[slice] - this.spent[slice]);
  }

  spend(slice: number, cost: number): void {
    this.load += cost;
    this.reserved -= Math.min(cost, this.unspentMinimum(slice));
    if (slice >= 0) this.spent[slice] += cost;
  }
}
