import type { Gain } from '../../api/schemas/requests.js';
import { invalid } from '../../model/errors.js';
import { listOf } from '../../model/vectors.js';
import { innerAxes } from '../axes.js';
import { AXES, type Axis, type Source, type TraceSlot, type TraceUnit } from '../trace.js';
import type { NumberArray } from './stored-array.js';

/** Values held at once, over all files. */
const CHUNK_VALUES = 2 ** 22;

/** An array with its axes named. An axis that it lacks has length 1. */
class Cube {
  readonly lengths: Record<Axis, number> = { slot: 1, user: 1, subcarrier: 1 };
  private readonly strides: Record<Axis, number> = { slot: 0, user: 0, subcarrier: 0 };
  private chunk = { first: 0, count: 0, parts: [] as Float64Array[] };

  constructor(
    readonly array: NumberArray,
    shape: readonly number[],
    axes: readonly Axis[],
  ) {
    let stride = 1;
    for (const axis of array.isFortran ? axes : axes.toReversed()) {
      this.lengths[axis] = shape[axes.indexOf(axis)];
      this.strides[axis] = stride;
      stride *= this.lengths[axis];
    }
    this.strides.slot ||= stride;
  }

  /** Some slots are one run of the file for each index of the axes that vary more slowly. */
  private load(first: number, mostValues: number): void {
    const { lengths, strides } = this;
    const links = lengths.user * lengths.subcarrier;
    const count = Math.min(lengths.slot - first, Math.ceil(mostValues / links));
    const offsets = listOf(links / strides.slot, (run) => (run * lengths.slot + first) * strides.slot);
    this.chunk = { first, count, parts: this.array.read(offsets, count * strides.slot) };
  }

  gainsAt(slot: number, mostValues: number): Gain[][] {
    if (slot < this.chunk.first || slot >= this.chunk.first + this.chunk.count) this.load(slot, mostValues);
    const { lengths, strides } = this;
    const { first, count, parts } = this.chunk;
    const [real, imaginary] = parts;
    const [perUser, perSubcarrier] = [strides.user, strides.subcarrier].map((stride) =>
      stride >= strides.slot * lengths.slot ? (stride / lengths.slot) * count : stride,
    );
    return listOf(lengths.user, (k) =>
      listOf(lengths.subcarrier, (n): Gain => {
        const at = (slot - first) * strides.slot + k * perUser + n * perSubcarrier;
        return imaginary ? [real[at], imaginary[at]] : real[at];
      }),
    );
  }
}

/** NumPy's usual order is the documented one. For any other, only the user knows. */
function defaultAxes([{ name, shape }, ...others]: readonly NumberArray[], isNumpy: boolean): Axis[] {
  if (others.length === 0 && isNumpy && shape.length === 3) return [...AXES];
  if (others.length > 0 && shape.filter((length) => length > 1).length === 1) return ['user', 'slot'];
  const example =
    others.length > 0
      ? 'user,slot,subcarrier, the first for the files'
      : shape.length === 2
        ? 'slot,user'
        : 'user,subcarrier,slot';
  throw invalid(
    `${name} has the shape (${shape.join(', ')}), and nothing says which axis is which; pass --axes, such as ${example}`,
  );
}

/** A shape less its axes of length 1. Some stay to make up the rank, if they lie together, so that it is clear which. */
function squeezed(shape: readonly number[], rank: number): number[] {
  const long = shape.filter((length) => length !== 1);
  const [first, last] = [shape.indexOf(1), shape.lastIndexOf(1)];
  if (long.length >= rank || last - first >= shape.length - long.length) return long;
  return long.toSpliced(first, 0, ...listOf(rank - long.length, () => 1));
}

/** One array, or one in each of several files. */
export function arraySource(
  arrays: readonly NumberArray[],
  given: Axis[] | undefined,
  isNumpy: boolean,
  unit?: TraceUnit,
): Source {
  const axes = given ?? defaultAxes(arrays, isNumpy);
  const rank = axes.length - Number(arrays.length > 1);
  const cubes = (): Cube[] =>
    arrays.map((array) => {
      // MATLAB drops a last axis of length 1, and others keep one for each antenna.
      const shape =
        array.shape.length <= rank && !isNumpy
          ? listOf(rank, (i) => array.shape[i] ?? 1)
          : array.shape.length > rank
            ? squeezed(array.shape, rank)
            : array.shape;
      const described = `${array.name} has the shape (${array.shape.join(', ')})`;
      if (shape.includes(0) || shape.length > AXES.length)
        throw invalid(`${described}; it must hold gains on at most three axes, so save one antenna's`);
      return new Cube(array, shape, innerAxes(axes, shape.length, arrays.length, described));
    });
  const across = arrays.length > 1 ? axes[0] : 'slot';
  const [model, ...others] = cubes();
  const odd = others.find(
    ({ lengths, array }) =>
      array.isComplex !== model.array.isComplex ||
      lengths.user !== model.lengths.user ||
      lengths.subcarrier !== model.lengths.subcarrier,
  );
  if (odd) throw invalid(`${odd.array.name} has another shape or type than ${model.array.name}; make them alike`);
  const slotCounts = [model, ...others].map(({ lengths }) => lengths.slot);
  const slotCount =
    across === 'slot' ? slotCounts.reduce((a, b) => a + b) : slotCounts.reduce((a, b) => Math.min(a, b));
  const notes = new Set([`axes ${axes.join(', ')}`]);
  if (across !== 'slot' && slotCounts.some((count) => count > slotCount)) notes.add('cut to the shortest file');

  function* slots(): Generator<TraceSlot<TraceUnit>> {
    const all = cubes();
    const isFileEach = across === 'slot' && arrays.length > 1;
    const mostValues = CHUNK_VALUES / all.length;
    for (let slot = 0; slot < slotCount; slot++) {
      const parts = isFileEach
        ? [(all.shift() as Cube).gainsAt(0, 1)]
        : all.map((cube) => cube.gainsAt(slot, mostValues));
      const gains = across === 'subcarrier' ? parts[0].map((_, k) => parts.map((part) => part[k][0])) : parts.flat();
      const { name } = arrays[isFileEach ? slot : 0];
      yield {
        gains,
        gainUnit: model.array.isComplex ? 'complex' : unit,
        place: `${name} slot ${slot}`,
        progress: (slot + 1) / slotCount,
      };
    }
  }
  return { slots, column: model.array.variable, isWideband: !axes.includes('subcarrier'), notes };
}
