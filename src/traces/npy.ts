import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Gain } from '../api/schemas/requests.js';
import { invalid } from '../model/errors.js';
import { listOf } from '../model/vectors.js';
import type { TraceSlot } from './trace.js';

const CHUNK_BYTES = 32 * 2 ** 20;

type Getter = (view: DataView, at: number, littleEndian: boolean) => number;

const GETTERS: Record<string, Getter> = {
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

function bytesAt(descriptor: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  readSync(descriptor, bytes, 0, length, position);
  return bytes;
}

export function isNpy(path: string): boolean {
  const descriptor = openSync(path, 'r');
  const magic = bytesAt(descriptor, 0, 6).toString('latin1');
  closeSync(descriptor);
  return magic === '\x93NUMPY';
}

interface Header {
  start: number;
  shape: number[];
  itemBytes: number;
  isComplex: boolean;
  isFortran: boolean;
  read(view: DataView, at: number): Gain;
}

function readHeader(descriptor: number, path: string): Header {
  const prefix = bytesAt(descriptor, 0, 12);
  const [textStart, textBytes] = prefix[6] === 1 ? [10, prefix.readUInt16LE(8)] : [12, prefix.readUInt32LE(8)];
  const text = bytesAt(descriptor, textStart, Math.min(textBytes, 2 ** 16)).toString('latin1');
  const [, order, kind, size] = /'descr': *'([<>|=])([a-zA-Z])(\d+)'/.exec(text) ?? [];
  const [itemBytes, isComplex, little] = [Number(size), kind === 'c', order !== '>'];
  const get = GETTERS[isComplex ? `f${itemBytes / 2}` : `${kind}${size}`];
  if (!get)
    throw invalid(
      `${path} has a dtype that is not read; save it as float32, float64, complex64, complex128 or integers`,
    );
  const shape = (/'shape': *\(([^)]*)\)/.exec(text)?.[1].match(/\d+/g) ?? []).map(Number);
  if (shape.length !== 3 || shape.includes(0))
    throw invalid(`${path} has the shape (${shape.join(', ')}); it must be slots × users × subcarriers`);
  const start = textStart + textBytes;
  const [expected, found] = [shape.reduce((a, b) => a * b, itemBytes), fstatSync(descriptor).size - start];
  if (found !== expected)
    throw invalid(
      `${path} has ${found} bytes of data, and its shape needs ${expected}; it was cut off, or holds several arrays`,
    );
  const read = (view: DataView, at: number): Gain =>
    isComplex ? [get(view, at, little), get(view, at + itemBytes / 2, little)] : get(view, at, little);
  return { start, shape, itemBytes, isComplex, isFortran: /'fortran_order': *True/.test(text), read };
}

/** Reads a NumPy array in C or Fortran order, some slots at a time. */
export function* readNpy(path: string): Generator<TraceSlot> {
  const descriptor = openSync(path, 'r');
  try {
    const { start, shape, itemBytes, isComplex, isFortran, read } = readHeader(descriptor, path);
    const [slots, users, subcarriers] = shape;
    const links = users * subcarriers;
    const chunkSlots = Math.min(slots, Math.ceil(CHUNK_BYTES / (links * itemBytes)));
    const chunk = Buffer.alloc(chunkSlots * links * itemBytes);
    const view = new DataView(chunk.buffer, chunk.byteOffset);
    for (let first = 0; first < slots; first += chunkSlots) {
      const count = Math.min(chunkSlots, slots - first);
      // In Fortran order the slot varies fastest, so a chunk is one run from each link.
      if (!isFortran) readSync(descriptor, chunk, 0, count * links * itemBytes, start + first * links * itemBytes);
      else
        for (let link = 0; link < links; link++)
          readSync(
            descriptor,
            chunk,
            link * count * itemBytes,
            count * itemBytes,
            start + (link * slots + first) * itemBytes,
          );
      for (let t = 0; t < count; t++) {
        const index = (k: number, n: number): number =>
          isFortran ? (n * users + k) * count + t : t * links + k * subcarriers + n;
        const gains = listOf(users, (k) => listOf(subcarriers, (n) => read(view, index(k, n) * itemBytes)));
        yield {
          gains,
          gainUnit: isComplex ? 'complex' : undefined,
          place: `${path} slot ${first + t}`,
          progress: (first + t + 1) / slots,
        };
      }
    }
  } finally {
    closeSync(descriptor);
  }
}
