// Working arrays come from one block per thread, so a slot allocates no buffer and a cell keeps none.

const MAX_KEPT_BYTES = 32 * 2 ** 20;

let block = new ArrayBuffer(2 ** 20);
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
    if (--depth === 0 && peakBytes > block.byteLength && wanted > block.byteLength) block = new ArrayBuffer(wanted);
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

/** Not cleared: write before reading. */
export function floats(length: number): Float64Array {
  const offset = reserve(8 * length);
  return offset < 0 ? new Float64Array(length) : new Float64Array(block, offset, length);
}

/** Not cleared: write before reading. */
export function integers(length: number): Int32Array {
  const offset = reserve(4 * length);
  return offset < 0 ? new Int32Array(length) : new Int32Array(block, offset, length);
}

export function zeros(length: number): Float64Array {
  return floats(length).fill(0);
}
