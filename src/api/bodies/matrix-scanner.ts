import { isAscii } from 'node:buffer';
import { PackedGains } from './binary.js';

// JSON.parse spends most of a slot's time on the gains. This reads the usual matrix straight into a typed array, and
// gives up on anything else, so that every error and every unusual form has one home: the general reader.

const MAX_BYTES = 2 ** 18;
/** A whole number below 2^53 times or over one of these is rounded once, so it equals what JSON.parse gives. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, i) => Number(`1e${i}`));
const KEY = Buffer.from('"gains"');

const QUOTE = 34;
const PLUS = 43;
const COMMA = 44;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const COLON = 58;
const OPEN = 91;
const BACKSLASH = 92;
const CLOSE = 93;
const LOWER_E = 101;
const LOWER_N = 110;
/** ORed in, it makes "E" an "e", and "[" a "{". */
const LOWER_CASE = 32;

/** Every body's gains go here, since a buffer of their own costs more than reading them. */
const slab = new Float64Array(MAX_BYTES / 2);
let slabUsed = 0;

function skipSpace(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes[at] === 32 || bytes[at] === 10 || bytes[at] === 13 || bytes[at] === 9) at++;
  return at;
}

function isKeyAt(bytes: Buffer, start: number): boolean {
  for (let i = 0; i < KEY.length; i++) if (bytes[start + i] !== KEY[i]) return false;
  return true;
}

/** Where the value of the next "gains" that is `wanted` levels in starts, or −1. `from` is `depth` levels in. */
function findGains(bytes: Buffer, from: number, depth: number, wanted: number): number {
  let level = depth;
  for (let at = from; at < bytes.length; at++) {
    if ((bytes[at] | LOWER_CASE) === (OPEN | LOWER_CASE)) level++;
    else if ((bytes[at] | LOWER_CASE) === (CLOSE | LOWER_CASE)) level--;
    else if (bytes[at] === QUOTE) {
      const start = at;
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
      if (level !== wanted || at - start !== KEY.length - 1 || !isKeyAt(bytes, start)) continue;
      const colon = skipSpace(bytes, at + 1);
      if (bytes[colon] === COLON) return skipSpace(bytes, colon + 1);
    }
  }
  return -1;
}

/** Appends the numbers of the row whose "[" is at `from` to the slab. Returns where the row ends, or −1. */
function scanRow(bytes: Buffer, from: number): number {
  const values = slab;
  let used = slabUsed;
  let at = from;
  let byte: number;
  do {
    byte = bytes[++at];
    if (byte <= 32) {
      at = skipSpace(bytes, at);
      byte = bytes[at];
    }
    // The usual number, a few digits with perhaps a point, is read in whole-number arithmetic.
    let whole = byte - ZERO;
    if (whole >>> 0 < 10) {
      let end = at + 1;
      let next = bytes[end];
      if (whole > 0)
        for (; (next - ZERO) >>> 0 < 10; next = bytes[++end]) whole = (Math.imul(whole, 10) + next - ZERO) | 0;
      const point = next === POINT ? ++end : 0;
      if (point > 0)
        for (next = bytes[end]; (next - ZERO) >>> 0 < 10; next = bytes[++end])
          whole = (Math.imul(whole, 10) + next - ZERO) | 0;
      if ((next === COMMA || next === CLOSE) && end - at < 10 && end > point) {
        values[used++] = whole / POWERS_OF_TEN[point > 0 ? end - point : 0];
        at = end;
        byte = next;
        continue;
      }
    }
    const isNegative = byte === MINUS;
    if (isNegative) byte = bytes[++at];
    const first = at;
    let digits = 0;
    let exponent = 0;
    for (; (byte - ZERO) >>> 0 < 10; byte = bytes[++at]) digits = digits * 10 + (byte - ZERO);
    if (at === first) {
      if (byte !== LOWER_N || isNegative || bytes.toString('latin1', at, at + 4) !== 'null') return -1;
      at += 4;
      byte = bytes[at];
      digits = NaN;
    } else {
      if (at > first + 1 && bytes[first] === ZERO) return -1;
      if (byte === POINT) {
        const point = at;
        for (byte = bytes[++at]; (byte - ZERO) >>> 0 < 10; byte = bytes[++at]) digits = digits * 10 + (byte - ZERO);
        exponent = point + 1 - at;
        if (exponent === 0) return -1;
      }
      if ((byte | LOWER_CASE) === LOWER_E) {
        const sign = bytes[at + 1] === MINUS ? -1 : 1;
        if (sign < 0 || bytes[at + 1] === PLUS) at++;
        const mark = at;
        let power = 0;
        for (byte = bytes[++at]; (byte - ZERO) >>> 0 < 10 && power < 1000; byte = bytes[++at])
          power = power * 10 + (byte - ZERO);
        if (at === mark + 1) return -1;
        exponent += sign * power;
      }
      if (digits > Number.MAX_SAFE_INTEGER || exponent < -22 || exponent > 22) return -1;
    }
    const value = exponent < 0 ? digits / POWERS_OF_TEN[-exponent] : digits * POWERS_OF_TEN[exponent];
    values[used++] = isNegative ? -value : value;
    if (byte <= 32) {
      at = skipSpace(bytes, at);
      byte = bytes[at];
    }
  } while (byte === COMMA);
  slabUsed = used;
  return byte === CLOSE ? at + 1 : -1;
}

/** Adds the matrix whose "[" is at `start` to `found`. Returns where it ends, or −1. */
function scanMatrix(bytes: Buffer, start: number, found: PackedGains[]): number {
  const first = slabUsed;
  let [rows, columns, at] = [0, 0, start];
  if (bytes[start] !== OPEN) return -1;
  do {
    at = skipSpace(bytes, at + 1);
    at = bytes[at] === OPEN ? scanRow(bytes, at) : -1;
    columns ||= slabUsed - first;
    if (at < 0 || slabUsed - first !== ++rows * columns) return -1;
    at = skipSpace(bytes, at);
  } while (bytes[at] === COMMA);
  found.push(new PackedGains([rows, columns], slab.subarray(first, slabUsed)));
  return bytes[at] === CLOSE ? at + 1 : -1;
}

function copied(matrices: readonly PackedGains[]): PackedGains[] {
  const copy = slab.slice(0, slabUsed);
  return matrices.map(
    ({ shape, values }) => new PackedGains(shape, new Float64Array(copy.buffer, values.byteOffset, values.length)),
  );
}

/**
 * The first `most` matrices of gains that are `depth` levels into a body, and the body with each one's index in its
 * place. Undefined unless all are plain and even. A lone matrix is good only until the next call.
 */
export function scanMatrices(
  bytes: Buffer,
  depth: number,
  most: number,
): { gains: PackedGains[]; rest: string } | undefined {
  let last = bytes.length - 1;
  while (bytes[last] <= 32) last--;
  // A body that ends in "}" stops every loop above before its end.
  if (bytes.length > MAX_BYTES || bytes[last] !== (CLOSE | LOWER_CASE) || !isAscii(bytes)) return undefined;
  slabUsed = 0;
  const gains: PackedGains[] = [];
  let [rest, end] = ['', 0];
  while (gains.length < most) {
    const start = findGains(bytes, end, end === 0 ? 0 : depth, depth);
    if (start < 0) break;
    rest += `${bytes.toString('latin1', end, start)}${gains.length} `;
    end = scanMatrix(bytes, start, gains);
    if (end < 0) return undefined;
  }
  if (end === 0) return undefined;
  return { gains: most > 1 ? copied(gains) : gains, rest: rest + bytes.toString('latin1', end) };
}
