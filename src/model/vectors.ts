export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: ArrayLike<number>): number {
  return sum(values) / values.length;
}

export function range(length: number): number[] {
  const list = places(length);
  for (let i = 0; i < length; i++) list[i] = i;
  return list;
}

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/**
 * Array's map, for a list that the slot's path hands on. That one makes another kind of array once its caller has been
 * compiled, and every function that reads the list must then be compiled again.
 */
export function mapped<T, U>(items: readonly T[], at: (item: T, index: number) => U): U[] {
  const list: U[] = [];
  for (let i = 0; i < items.length; i++) list.push(at(items[i], i));
  return list;
}

const [NOBODY, ZEROS] = [listOf(4096, () => -1), listOf(4096, () => 0.5).fill(0)];

/** Zeros, to be written over. Cut from a longer list, it is made in one piece, where one that is pushed to is copied as it grows. */
export function numbers(length: number): number[] {
  return length <= ZEROS.length ? ZEROS.slice(0, length) : listOf(length, () => 0.5).fill(0);
}

/** The same for rows or places, which V8 holds in another way. Each starts as −1. */
export function places(length: number): number[] {
  return length <= NOBODY.length ? NOBODY.slice(0, length) : listOf(length, () => -1);
}

/** Up to this many are sorted by insertion. Either way is far cheaper than calling a comparison. */
const SHORT_RUN = 16;

function sortRun(items: number[], keys: Float64Array, offset: number, first: number, end: number): void {
  if (end - first <= SHORT_RUN) {
    for (let i = first + 1; i < end; i++) {
      const item = items[i];
      const key = keys[offset + item];
      let j = i;
      for (; j > first && keys[offset + items[j - 1]] < key; j--) items[j] = items[j - 1];
      items[j] = item;
    }
    return;
  }
  const middle = (first + end) >> 1;
  sortRun(items, keys, offset, first, middle);
  sortRun(items, keys, offset, middle, end);
  const left = items.slice(first, middle);
  for (let i = 0, j = middle, to = first; i < left.length; to++)
    items[to] = j < end && keys[offset + left[i]] < keys[offset + items[j]] ? items[j++] : left[i++];
}

/** Sorts in place by keys[offset + item], the greatest first. Equals keep their order. */
export function sortFalling(items: number[], keys: Float64Array, offset: number): number[] {
  sortRun(items, keys, offset, 0, items.length);
  return items;
}

/** The value that sorting would put in place n, by Hoare's selection. It reorders the values. */
export function nthLeast(values: Float64Array, n: number): number {
  for (let low = 0, high = values.length - 1; low < high; ) {
    const pivot = values[n];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const value = values[i];
      values[i++] = values[j];
      values[j--] = value;
    }
    if (j < n) low = i;
    if (i > n) high = j;
  }
  return values[n];
}

/** Array.from without its iterator, which costs more than a small solve. */
export function listOf<T>(length: number, at: (index: number) => T): T[] {
  const list: T[] = [];
  for (let i = 0; i < length; i++) list.push(at(i));
  return list;
}
