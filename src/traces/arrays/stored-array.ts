import { closeSync, openSync, readSync } from 'node:fs';
import type { NamedFile } from '../unpack.js';

type Getter = (view: DataView, at: number, isLittleEndian: boolean) => number;

/** IEEE 754 binary16, which Node 20's DataView lacks. */
function half(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  const size =
    exponent === 31
      ? fraction > 0
        ? NaN
        : Infinity
      : exponent === 0
        ? fraction * 2 ** -14
        : (1 + fraction) * 2 ** (exponent - 15);
  return bits >> 15 ? -size : size;
}

/** By NumPy's names: a kind, and a size in bytes. */
export const GETTERS: Record<string, Getter | undefined> = {
  f2: (view, at, little) => half(view.getUint16(at, little)),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
};

/** Where an array's real or imaginary parts lie in its file. */
export interface Part {
  start: number;
  type: string;
  /** From one value to the next. */
  strideBytes: number;
}

export interface NumberArray {
  name: string;
  /** Its own name within an archive. */
  variable?: string;
  shape: number[];
  /** Whether the first index varies fastest. */
  isFortran: boolean;
  isComplex: boolean;
  /** Reads runs of `length` values, which start at these offsets, into one array for each part. */
  read(offsets: readonly number[], length: number): Float64Array[];
}

export function storedArray(
  file: NamedFile,
  layout: Pick<NumberArray, 'shape' | 'isFortran' | 'variable'>,
  parts: Part[],
  isLittleEndian: boolean,
): NumberArray {
  function read(offsets: readonly number[], length: number): Float64Array[] {
    const descriptor = openSync(file.path, 'r');
    try {
      return parts.map(({ start, type, strideBytes }) => {
        const get = GETTERS[type] as Getter;
        const view = new DataView(new ArrayBuffer(length * strideBytes));
        const values = new Float64Array(offsets.length * length);
        offsets.forEach((offset, run) => {
          readSync(descriptor, view, 0, view.byteLength, start + offset * strideBytes);
          for (let i = 0; i < length; i++) values[run * length + i] = get(view, i * strideBytes, isLittleEndian);
        });
        return values;
      });
    } finally {
      closeSync(descriptor);
    }
  }
  return { ...layout, name: file.name, isComplex: parts.length > 1, read };
}
