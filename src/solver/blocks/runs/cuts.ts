import { floats, integers, integersOf } from '../../scratch.js';
import type { Band } from './band.js';

/** In a wider band, a bid starts and ends only at about this many places, and at the edges of present blocks. */
const MAX_CUTS = 12;
export const FINE_SIZE = 25;

/** The places at which one user's bid may start and end. */
export class Cuts {
  /** Rising. The first `count` hold. */
  readonly places: Int32Array;
  count = 0;
  /** A bit for each place in the band. */
  private readonly marks: Int32Array;
  private readonly stack: Int32Array;
  private readonly areas: Float64Array;
  /** [user][part of the band]: the two ends of its largest plateau there. −1 until they are first needed. */
  private readonly plateaus: Int32Array;
  private readonly parts: number;

  constructor(
    private readonly band: Band,
    chosenCount: number,
  ) {
    const { size, problem, hasMinima } = band;
    this.parts = hasMinima ? Math.max(MAX_CUTS >> 1, Math.min(chosenCount, 4 * MAX_CUTS)) : 0;
    this.places = integers(size + 1);
    this.marks = integersOf((size >> 5) + 1, 0);
    this.stack = integers(size + 1);
    this.areas = floats(this.parts);
    this.plateaus = integersOf(2 * this.parts * problem.slot.userCount, -1);
  }

  /** A plateau is a run that cannot be widened without a worse subcarrier. Those in one place are all alike. */
  private findPlateaus(k: number): void {
    const { stack, areas, plateaus, parts } = this;
    const { size, problem } = this.band;
    const { shareNats } = problem.block;
    const row = k * size;
    const partsPerEnds = parts / (2 * size);
    areas.fill(0);
    plateaus.fill(0, 2 * parts * k, 2 * parts * (k + 1));
    for (let n = 0, depth = 0; n <= size; stack[depth++] = n++) {
      const nats = n < size ? shareNats[row + n] : 0;
      while (depth > 0 && shareNats[row + stack[depth - 1]] >= nats) {
        const least = shareNats[row + stack[--depth]];
        const first = depth > 0 ? stack[depth - 1] + 1 : 0;
        const part = ((first + n) * partsPerEnds) | 0;
        if (least * (n - first) <= areas[part]) continue;
        areas[part] = least * (n - first);
        plateaus[2 * (parts * k + part)] = first;
        plateaus[2 * (parts * k + part) + 1] = n;
      }
    }
  }

  /** For a user that is expected to want `width` subcarriers. */
  list(k: number, width: number): void {
    const { places, marks, plateaus, parts } = this;
    const { size, runs, problem } = this.band;
    if (size <= FINE_SIZE) {
      for (; this.count <= size; this.count++) places[this.count] = this.count;
      return;
    }
    if (parts > 0 && plateaus[2 * parts * k] < 0) this.findPlateaus(k);
    for (let at = 2 * parts * k; at < 2 * parts * (k + 1); at++) this.mark(plateaus[at]);
    if (!problem.rules.isWorst) for (let i = 0; i < MAX_CUTS; i++) this.mark(Math.round((i * size) / MAX_CUTS));
    this.mark(0);
    this.mark(size);
    const isNarrow = width > 0 && width * MAX_CUTS < size;
    for (let i = 0; i < runs.length; i++) {
      this.mark(runs[i].first);
      this.mark(runs[i].end);
      if (isNarrow) this.mark(Math.min(size, runs[i].end + width));
    }
    if (isNarrow) this.mark(width);
    let count = 0;
    for (let word = 0; word < marks.length; marks[word++] = 0)
      for (let bits = marks[word]; bits !== 0; bits &= bits - 1)
        places[count++] = 32 * word + 31 - Math.clz32(bits & -bits);
    this.count = count;
  }

  private mark(n: number): void {
    this.marks[n >> 5] |= 1 << (n & 31);
  }
}
