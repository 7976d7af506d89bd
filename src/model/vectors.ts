export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: ArrayLike<number>): number {
  return sum(values) / values.length;
}

export function range(length: number): number[] {
  return listOf(length, (i) => i);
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

const [WHOLE, FRACTIONAL] = [listOf(4096, () => 0), listOf(4096, () => 0.5)];

/** A list to be written over. Cut from a longer one, it is made in one piece, where one that is pushed to is copied as it grows. */
export function numbers(length: number): number[] {
  return length <= FRACTIONAL.length ? FRACTIONAL.slice(0, length) : listOf(length, () => 0.5);
}

/** The same for whole numbers, which V8 holds and prints in another way. */
export function wholeNumbers(length: number): number[] {
  return length <= WHOLE.length ? WHOLE.slice(0, length) : listOf(length, () => 0);
}

/** Sorts in place by keys[offset + item], the greatest first. Equals keep their order. */
export function sortFalling(items: number[], keys: ArrayLike<number>, offset: number): number[] {
  if (items.length > 128) return items.sort((a, b) => keys[offset + b] - keys[offset + a]);
  // By insertion, which for a short list is far cheaper than calling a comparison.
  for (let i = 1; i < items.length; i++) {
    const item = items[i];
    let j = i;
    for (; j > 0 && keys[offset + items[j - 1]] < keys[offset + item]; j--) items[j] = items[j - 1];
    items[j] = item;
  }
  return items;
}

/** Array.from without its iterator, which costs more than a small solve. */
export function listOf<T>(length: number, at: (index: number) => T): T[] {
  const list: T[] = [];
  for (let i = 0; i < length; i++) list.push(at(i));
  return list;
}
