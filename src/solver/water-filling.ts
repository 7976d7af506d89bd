import { integers, withScratch } from './scratch.js';

/**
 * Pours `budget` into vessels: out[i] = clamp(widths[i]·(level − floors[i]), 0, caps[i]). Returns the level, or
 * Infinity when every vessel is full. With widths λ and floors 1/(λ·g) this is (8) at the μ that spends the budget.
 * A vessel with a cap of 0 is left out, whatever its floor.
 */
export function waterFill(
  widths: Float64Array,
  floors: Float64Array,
  caps: Float64Array,
  count: number,
  budget: number,
  out: Float64Array,
): number {
  return withScratch(() => {
    const open = integers(count);
    let openCount = 0;
    for (let i = 0; i < count; i++) {
      out[i] = 0;
      if (caps[i] > 0) open[openCount++] = i;
    }
    let left = budget;
    // Each round ignores the limits, then closes the vessels on the side that is broken the more (Bitran and Hax).
    while (openCount > 0) {
      // Heights count from the lowest floor, since floors can be 1e18 times the budget.
      let lowest = Infinity;
      for (let j = 0; j < openCount; j++) if (floors[open[j]] < lowest) lowest = floors[open[j]];
      let width = 0;
      let volume = left;
      for (let j = 0; j < openCount; j++) {
        width += widths[open[j]];
        volume += widths[open[j]] * (floors[open[j]] - lowest);
      }
      const height = volume / width;
      let under = 0;
      let over = 0;
      for (let j = 0; j < openCount; j++) {
        const i = open[j];
        out[i] = widths[i] * (height - (floors[i] - lowest));
        if (out[i] < 0) under -= out[i];
        else if (out[i] > caps[i]) over += out[i] - caps[i];
      }
      if (under === 0 && over === 0) return lowest + height;
      // The sum of what the limits allow says the same as comparing the two sides, and does not cancel.
      let allowed = 0;
      for (let j = 0; j < openCount; j++) allowed += Math.min(caps[open[j]], Math.max(0, out[open[j]]));
      const closeEmpty = over === 0 || (under > 0 && allowed >= left);
      let kept = 0;
      for (let j = 0; j < openCount; j++) {
        const i = open[j];
        if (closeEmpty && out[i] < 0) out[i] = 0;
        else if (!closeEmpty && out[i] > caps[i]) {
          out[i] = caps[i];
          left = Math.max(0, left - caps[i]);
        } else open[kept++] = i;
      }
      openCount = kept;
    }
    return Infinity;
  });
}
