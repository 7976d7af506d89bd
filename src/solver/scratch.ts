// Working arrays come from one block per thread, so a slot allocates no buffer and a cell keeps none.

const MAX_KEPT_BYTES = 32 * 2 ** 20;

let block = new ArrayBuffer(2 ** 20);
/** Slots ask for the same arrays again and again, and a view costs more to make than to use, so the last are kept by their place. */
const KEPT_VIEWS = 2048;
const [NO_FLOATS, NO_INTEGERS] = [new Float64Array(0), new Int32Array(0)];
const floatViews: Float64Array[] = new Array(KEPT_VIEWS).fill(NO_FLOATS);
const integerViews: Int32Array[] = new Array(KEPT_VIEWS).fill(NO_INTEGERS);
let usedBytes = 0;
let peakBytes = 0;
let depth = 0;

/** Arrays taken during `work` are reused once it returns, so none may outlive it. */
export function withScratch<T>(work: () => T): T {
  const mark = usedBytes;
  if (depth++ === 0) peakBytes = 0;
  try {
    return work();
  } finally {
    usedBytes = mark;
    const wanted = Math.min(MAX_KEPT_BYTES, 2 * peakBytes);
    if (--depth === 0 && peakBytes > block.byteLength && wanted > block.byteLength) {
      block = new ArrayBuffer(wanted);
      floatViews.fill(NO_FLOATS);
      integerViews.fill(NO_INTEGERS);
    }
  }
}

/** The most working memory that the last piece of work held at once. */
export function peakScratchBytes(): number {
  return peakBytes;
}

/** An offset into the block, or −1 when the array must come from the heap. */
function reserve(bytes: number): number {
  if (depth === 0) return -1;
  const offset = usedBytes;
  usedBytes += Math.ceil(bytes / 8) * 8;
  peakBytes = Math.max(peakBytes, usedBytes);
  return usedBytes <= block.byteLength ? offset : -1;
}

const placeOf = (offset: number, length: number): number => ((offset >> 3) + 101 * length) & (KEPT_VIEWS - 1);

/** Not cleared: write before reading. */
export function floats(length: number): Float64Array {
  const offset = reserve(8 * length);
  if (offset < 0) return new Float64Array(length);
  const place = placeOf(offset, length);
  const kept = floatViews[place];
  if (kept.length !== length || kept.byteOffset !== offset) floatViews[place] = new Float64Array(block, offset, length);
  return floatViews[place];
}

/** Not cleared: write before reading. */
export function integers(length: number): Int32Array {
  const offset = reserve(4 * length);
  if (offset < 0) return new Int32Array(length);
  const place = placeOf(offset, length);
  const kept = integerViews[place];
  if (kept.length !== length || kept.byteOffset !== offset) integerViews[place] = new Int32Array(block, offset, length);
  return integerViews[place];
}

/** A call to `fill` costs as much as a loop over this many. */
const SHORT = 64;

export function zeros(length: number): Float64Array {
  const values = floats(length);
  if (length > SHORT) return values.fill(0);
  for (let i = 0; i < length; i++) values[i] = 0;
  return values;
}

export function integersOf(length: number, value: number): Int32Array {
  const values = integers(length);
  if (length > SHORT) return values.fill(value);
  for (let i = 0; i < length; i++) values[i] = value;
  return values;
}
