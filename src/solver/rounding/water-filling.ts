import { floats, integers } from '../scratch.js';

/**
 * Vessels into which a budget is poured: out[i] = clamp(widths[i]·(level − floors[i]), 0, caps[i]). With widths λ and
 * floors 1/(λ·g) this is (8) at the μ that spends the budget. A vessel with a cap of 0 is left out, whatever its floor.
 */
export class Vessels {
  readonly widths: Float64Array;
  readonly floors: Float64Array;
  readonly caps: Float64Array;
  private readonly open: Int32Array;
  /** The level is `lowest + height`. The two are kept apart, since floors can be 1e18 times the budget. */
  private lowest = 0.5;
  private height = 0.5;

  constructor(capacity: number) {
    this.widths = floats(capacity);
    this.floors = floats(capacity);
    this.caps = floats(capacity);
    this.open = integers(capacity);
  }

  /** Fills the first `count` vessels. Returns the level, or Infinity when all are full. */
  pour(count: number, budget: number, out: Float64Array): number {
    const { widths, floors, caps, open } = this;
    out.fill(0, 0, count);
    let left = budget;
    // The level with no caps is never too high, so a vessel that overflows at it is full in the answer too.
    for (;;) {
      let openCount = 0;
      for (let i = 0; i < count; i++) {
        open[openCount] = i;
        openCount += Number(out[i] < caps[i]);
      }
      if (openCount === 0) return Infinity;
      openCount = this.findLevel(openCount, left);
      const { lowest, height } = this;
      let overflowed = false;
      for (let j = 0; j < openCount; j++) {
        const i = open[j];
        if (widths[i] * (height - (floors[i] - lowest)) < caps[i]) continue;
        out[i] = caps[i];
        left = Math.max(0, left - caps[i]);
        overflowed = true;
      }
      if (overflowed) continue;
      let width = 0;
      for (let j = 0; j < openCount; j++) {
        out[open[j]] = widths[open[j]] * (height - (floors[open[j]] - lowest));
        width += widths[open[j]];
        left -= out[open[j]];
      }
      // Widths that differ by many decades leave a rounding error, which one more pour removes.
      for (let j = 0; j < openCount; j++) out[open[j]] = Math.max(0, out[open[j]] + (widths[open[j]] / width) * left);
      return lowest + height;
    }
  }

  /**
   * Finds the level with no caps, by dropping the vessels that stay dry. Returns how many are wet; they lead `open`.
   */
  private findLevel(count: number, budget: number): number {
    const { widths, floors, open } = this;
    let lowest = Infinity;
    for (let j = 0; j < count; j++) if (floors[open[j]] < lowest) lowest = floors[open[j]];
    let height = Infinity;
    let wet = count;
    for (let before = -1; wet !== before; ) {
      before = wet;
      wet = 0;
      let width = 0;
      let volume = budget;
      // Arithmetic in place of a branch, which the processor could not predict.
      for (let j = 0; j < before; j++) {
        const i = open[j];
        const depth = floors[i] - lowest;
        const isWet = Number(depth <= height);
        open[wet] = i;
        wet += isWet;
        width += isWet * widths[i];
        volume += isWet * widths[i] * depth;
      }
      // The first round drops nothing, and only sets the height.
      if (height === Infinity) before = -1;
      height = Math.min(volume / width, Number.MAX_VALUE);
    }
    this.lowest = lowest;
    this.height = height;
    return wet;
  }
}
