import { PackedGains } from './binary.js';

// JSON.parse spends most of a slot's time on the gains. This reads the usual matrix straight into a typed array, and
// gives up on anything else, so that every error and every unusual form has one home: the general reader.

const MAX_BYTES = 2 ** 18;
/** Gains are cut from a shared slab, since a buffer of their own costs more than reading them. */
const SLAB_LENGTH = MAX_BYTES;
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

let slab = new Float64Array(0);
let slabUsed = 0;

function skipSpace(bytes: Buffer, from: number): number {
  let at = from;
  while (bytes[at] === 32 || bytes[at] === 10 || bytes[at] === 13 || bytes[at] === 9) at++;
  return at;
}

/** Where the value of the top-level "gains" starts, or −1. */
function findGains(bytes: Buffer): number {
  let depth = 0;
  for (let at = 0; at < bytes.length; at++) {
    if ((bytes[at] | LOWER_CASE) === (OPEN | LOWER_CASE)) depth++;
    else if ((bytes[at] | LOWER_CASE) === (CLOSE | LOWER_CASE)) depth--;
    else if (bytes[at] === QUOTE) {
      const start = at;
      for (at++; at < bytes.length && bytes[at] !== QUOTE; at++) if (bytes[at] === BACKSLASH) at++;
      if (depth !== 1 || !KEY.every((byte, i) => bytes[start + i] === byte)) continue;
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

/** A body's matrix of gains, and the body with 0 in its place. Undefined for any but a plain, even matrix. */
export function scanMatrix(bytes: Buffer): { gains: PackedGains; rest: Buffer } | undefined {
  // A body that ends in "}" stops every loop above before its end.
  const start = bytes.length <= MAX_BYTES && bytes.lastIndexOf(125) > bytes.lastIndexOf(CLOSE) ? findGains(bytes) : -1;
  if (start < 0 || bytes[start] !== OPEN) return undefined;
  if (slabUsed + bytes.length / 2 >= slab.length) [slab, slabUsed] = [new Float64Array(SLAB_LENGTH), 0];
  const first = slabUsed;
  let [rows, columns, at] = [0, 0, start];
  do {
    at = skipSpace(bytes, at + 1);
    at = bytes[at] === OPEN ? scanRow(bytes, at) : -1;
    columns ||= slabUsed - first;
    if (at < 0 || slabUsed - first !== ++rows * columns) return undefined;
    at = skipSpace(bytes, at);
  } while (bytes[at] === COMMA);
  if (bytes[at] !== CLOSE) return undefined;
  const rest = Buffer.concat([bytes.subarray(0, start + 1), bytes.subarray(at)]);
  rest[start] = ZERO;
  rest[start + 1] = 32;
  return { gains: new PackedGains([rows, columns], slab.subarray(first, slabUsed)), rest };
}
