import { statSync } from 'node:fs';
import { invalid } from '../../model/errors.js';
import { bytesAt, type NamedFile } from '../unpack.js';
import { GETTERS, type NumberArray, storedArray } from './stored-array.js';

export const NPY_MAGIC = '\x93NUMPY';

export function openNpy(file: NamedFile, variable?: string): NumberArray {
  const prefix = Buffer.concat([bytesAt(file.path, 0, 12)], 12);
  const [textStart, textBytes] = prefix[6] === 1 ? [10, prefix.readUInt16LE(8)] : [12, prefix.readUInt32LE(8)];
  const text = bytesAt(file.path, textStart, Math.min(textBytes, 2 ** 16)).toString('latin1');
  const [, order, kind, size] = /'descr': *'([<>|=])([a-zA-Z])(\d+)'/.exec(text) ?? [];
  const strideBytes = Number(size);
  const type = kind === 'c' ? `f${strideBytes / 2}` : `${kind}${size}`;
  if (!GETTERS[type])
    throw invalid(`${file.name} has a dtype that is not read; save it as floats, complex64, complex128 or integers`);
  const shape = (/'shape': *\(([^)]*)\)/.exec(text)?.[1].match(/\d+/g) ?? []).map(Number);
  const start = textStart + textBytes;
  const [expected, found] = [shape.reduce((a, b) => a * b, strideBytes), statSync(file.path).size - start];
  if (found !== expected)
    throw invalid(
      `${file.name} has ${found} bytes of data, and its shape needs ${expected}; it was cut off, or holds several arrays`,
    );
  const parts = (kind === 'c' ? [0, strideBytes / 2] : [0]).map((offset) => ({
    start: start + offset,
    type,
    strideBytes,
  }));
  return storedArray(file, { shape, isFortran: /'fortran_order': *True/.test(text), variable }, parts, order !== '>');
}
