import { createReadStream, statSync } from 'node:fs';
import { createInflate } from 'node:zlib';
import { invalid } from '../../model/errors.js';
import { listOf } from '../../model/vectors.js';
import { bytesAt, type NamedFile, type Unpacker } from '../unpack.js';
import { chosenArray, MAX_ARRAYS } from './choice.js';
import { type NumberArray, type Part, storedArray } from './stored-array.js';

// MathWorks' "MAT-File Format", level 5. Version 7 is the same with each variable compressed.
// A header's text is free, so only its last four bytes tell: the version word, and the byte order.
const LEVEL_5 = ['\x00\x01IM', '\x01\x00MI'];
const VERSION_7_3 = ['\x00\x02IM', '\x02\x00MI'];
const HDF5_MAGIC = '\x89HDF';
const HEADER_BYTES = 128;
const [MATRIX, COMPRESSED] = [14, 15];
const TYPES: Record<number, string | undefined> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
};
/** From double to uint64. Cells, structs, text and sparse arrays are not. */
const [FIRST_NUMERIC_CLASS, LAST_NUMERIC_CLASS] = [6, 15];
const COMPLEX_FLAG = 0x800;
const MAX_DIMENSIONS = 32;

interface Element {
  type: number;
  start: number;
  bytes: number;
  end: number;
}

class MatReader {
  constructor(
    readonly file: NamedFile,
    readonly isLittleEndian: boolean,
  ) {}

  damaged(): Error {
    return invalid(`${this.file.name} is cut off or damaged; save it again`);
  }

  word(at: number): number {
    const bytes = bytesAt(this.file.path, at, 4);
    if (bytes.length < 4) throw this.damaged();
    return this.isLittleEndian ? bytes.readUInt32LE() : bytes.readUInt32BE();
  }

  element(at: number): Element {
    const tag = this.word(at);
    // Up to four bytes of data share a word with their tag.
    if (tag >>> 16 > 0) return { type: tag & 0xffff, start: at + 4, bytes: tag >>> 16, end: at + 8 };
    const bytes = this.word(at + 4);
    if (at + 8 + bytes > statSync(this.file.path).size) throw this.damaged();
    return { type: tag, start: at + 8, bytes, end: at + 8 + (tag === COMPRESSED ? bytes : 8 * Math.ceil(bytes / 8)) };
  }

  /** Undefined for a variable that is not an array of several numbers. */
  array({ type, start, bytes }: Element): NumberArray | undefined {
    if (type !== MATRIX || bytes === 0) return undefined;
    const flags = this.element(start);
    const kind = this.word(flags.start);
    if ((kind & 0xff) < FIRST_NUMERIC_CLASS || (kind & 0xff) > LAST_NUMERIC_CLASS) return undefined;
    const dimensions = this.element(flags.end);
    const shape = listOf(Math.min(MAX_DIMENSIONS, dimensions.bytes / 4), (i) => this.word(dimensions.start + 4 * i));
    const count = shape.reduce((a, b) => a * b, 1);
    const name = this.element(dimensions.end);
    if (count < 2 || name.bytes === 0) return undefined;
    const real = this.element(name.end);
    // MATLAB stores each part in the smallest type that holds its values.
    const parts = (kind & COMPLEX_FLAG ? [real, this.element(real.end)] : [real]).map((data): Part => {
      const stored = TYPES[data.type];
      if (!stored || data.bytes !== count * Number(stored[1])) throw this.damaged();
      return { start: data.start, type: stored, strideBytes: Number(stored[1]) };
    });
    const variable = bytesAt(this.file.path, name.start, Math.min(64, name.bytes)).toString('latin1');
    return storedArray(this.file, { shape, isFortran: true, variable }, parts, this.isLittleEndian);
  }
}

const headerOf = ({ path }: NamedFile): string => bytesAt(path, 0, HEADER_BYTES).toString('latin1');

export function isMat(file: NamedFile): boolean {
  const header = headerOf(file);
  return header.startsWith(HDF5_MAGIC) || [...LEVEL_5, ...VERSION_7_3].includes(header.slice(HEADER_BYTES - 4));
}

export async function openMat(file: NamedFile, column: string | undefined, unpacker: Unpacker): Promise<NumberArray> {
  const header = headerOf(file);
  if (!LEVEL_5.includes(header.slice(HEADER_BYTES - 4)))
    throw invalid(
      `${file.name} is HDF5, as a version 7.3 MAT-file is, and is not read; save it with save(file, 'H', '-v7')`,
    );
  const reader = new MatReader(file, header.endsWith('IM'));
  const arrays: NumberArray[] = [];
  const { size } = statSync(file.path);
  for (let at = HEADER_BYTES, count = 0; at < size; count++) {
    if (count >= MAX_ARRAYS) throw invalid(`${file.name} has more variables than the limit of ${MAX_ARRAYS}`);
    const element = reader.element(at);
    at = element.end;
    let array = reader.array(element);
    if (element.type === COMPRESSED && element.bytes > 0) {
      const packed = createReadStream(file.path, { start: element.start, end: element.start + element.bytes - 1 });
      const inner = new MatReader(await unpacker.unpack(file.name, packed, createInflate()), reader.isLittleEndian);
      array = inner.array(inner.element(0));
    }
    if (array) arrays.push(array);
  }
  return chosenArray(file.name, arrays, column);
}
