// AssemblyScript: finds a body's matrices of gains, and reads them. Places count from the body's start. The body is
// ASCII and ends in "}", which stops every loop here.
import { BODY, GAINS } from './layout';

const SPACE = 32;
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
/** ORed in, it makes "E" an "e", and "[" a "{". */
const LOWER_CASE = 32;
/** As little-endian words. */
const NULL: u32 = 0x6c6c756e;
const GAIN: u32 = 0x6e696167;
const LOWER_S = 115;

/** A whole number below 2^53 times or over one of these is rounded once, so it equals what JSON.parse gives. */
const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
  1e21, 1e22,
]);
const MAX_POWER = 22;

/** The shape of the last matrix that was read. */
export let rows = 0;
export let columns = 0;
/** The place of the next gain. */
let used = 0;

function byteAt(at: i32): i32 {
  return load<u8>(at, BODY);
}

function powerOfTen(power: i32): f64 {
  return load<f64>(POWERS_OF_TEN + 8 * power);
}

function skipSpace(from: i32): i32 {
  let at = from;
  while (byteAt(at) <= SPACE && (byteAt(at) === SPACE || byteAt(at) === 10 || byteAt(at) === 13 || byteAt(at) === 9))
    at++;
  return at;
}

/** Where the value of the next "gains" that is `wanted` levels in starts, or −1. `from` is `depth` levels in. */
export function findGains(from: i32, end: i32, depth: i32, wanted: i32): i32 {
  let level = depth;
  for (let at = from; at < end; at++) {
    if ((byteAt(at) | LOWER_CASE) === (OPEN | LOWER_CASE)) level++;
    else if ((byteAt(at) | LOWER_CASE) === (CLOSE | LOWER_CASE)) level--;
    else if (byteAt(at) === QUOTE) {
      const start = ++at;
      for (; at < end && byteAt(at) !== QUOTE; at++) if (byteAt(at) === BACKSLASH) at++;
      const isKey = at < end && at - start === 5 && load<u32>(start, BODY) === GAIN && byteAt(start + 4) === LOWER_S;
      if (level !== wanted || !isKey) continue;
      const colon = skipSpace(at + 1);
      if (byteAt(colon) === COLON) return skipSpace(colon + 1);
    }
  }
  return -1;
}

function isDigit(byte: i32): bool {
  return u32(byte - ZERO) < 10;
}

/** Puts any number or null in place `index` of the gains. Returns where it ends, or −1. */
function scanNumber(from: i32, index: i32): i32 {
  const first = from + i32(byteAt(from) === MINUS);
  let at = first;
  let whole = 0.0;
  for (; isDigit(byteAt(at)); at++) whole = 10 * whole + f64(byteAt(at) - ZERO);
  if (at === first) {
    store<f64>(8 * index, NaN, GAINS);
    return load<u32>(from, BODY) === NULL ? from + 4 : -1;
  }
  if (at > first + 1 && byteAt(first) === ZERO) return -1;
  let exponent = 0;
  if (byteAt(at) === POINT) {
    for (at++; isDigit(byteAt(at)); at++, exponent--) whole = 10 * whole + f64(byteAt(at) - ZERO);
    if (exponent === 0) return -1;
  }
  if ((byteAt(at) | LOWER_CASE) === LOWER_E) {
    const sign = byteAt(++at) === MINUS ? -1 : 1;
    if (sign < 0 || byteAt(at) === PLUS) at++;
    if (!isDigit(byteAt(at))) return -1;
    let power = 0;
    for (; isDigit(byteAt(at)) && power < 1000; at++) power = 10 * power + byteAt(at) - ZERO;
    exponent += sign * power;
  }
  if (whole > f64.MAX_SAFE_INTEGER || abs(exponent) > MAX_POWER) return -1;
  const value = exponent < 0 ? whole / powerOfTen(-exponent) : whole * powerOfTen(exponent);
  store<f64>(8 * index, first > from ? -value : value, GAINS);
  return at;
}

// The usual gain has at most eight digits and no exponent. It is read as one vector, with no branch on its length.

const SHORT_DIGITS = 8;
/** By where its point and its end are: the swizzle that puts its digits in the last of eight 16-bit lanes. */
const SWIZZLES = memory.data(16 * 16 * 16, 16);
memory.fill(SWIZZLES, 128, 16 * 16 * 16);
for (let end = 1; end <= SHORT_DIGITS + 1; end++)
  for (let point = 1; point <= end; point++)
    for (let at = end - 1, lane = SHORT_DIGITS - 1; at >= 0 && lane >= 0; at--)
      if (at !== point) store<u8>(SWIZZLES + 16 * (16 * point + end) + 2 * lane--, at);

/** Reads the short numbers from `from` on that a comma follows at once. Returns where it stopped. */
function scanShortNumbers(from: i32): i32 {
  let at = from;
  let index = used;
  while (true) {
    // Found apart from the digits, so that the processor can start on the next number before it has read this one.
    const comma = at + ctz(i8x16.bitmask(i8x16.eq(v128.load(at, BODY), i8x16.splat(i8(COMMA)))));
    const first = at + i32(byteAt(at) === MINUS);
    const digits = i8x16.sub(v128.load(first, BODY), i8x16.splat(i8(ZERO)));
    const others = i8x16.bitmask(i8x16.gt_u(digits, i8x16.splat(9)));
    const point = ctz(others);
    const hasPoint = i32(byteAt(first + point) === POINT);
    const end = ctz(others & (others - hasPoint));
    const places = end - point - hasPoint;
    // With & and |, since each alone is too random to branch on.
    const isMalformed = i32(point === 0) | i32(places < hasPoint) | (i32(point > 1) & i32(byteAt(first) === ZERO));
    if (isMalformed | i32(end - hasPoint > SHORT_DIGITS) | i32(first + end !== comma)) break;
    const lanes = i8x16.swizzle(digits, v128.load(SWIZZLES + 16 * (16 * point + end)));
    const pairs = i32x4.dot_i16x8_s(lanes, i16x8(1000, 100, 10, 1, 1000, 100, 10, 1));
    const fours = i32x4.add(pairs, i64x2.shr_u(pairs, 32));
    const value = f64(10000 * i32x4.extract_lane(fours, 0) + i32x4.extract_lane(fours, 2)) / powerOfTen(places);
    store<u64>(8 * index++, reinterpret<u64>(value) | (u64(first - at) << 63), GAINS);
    at = comma + 1;
    if (byteAt(at) === SPACE) at++;
  }
  used = index;
  return at;
}

/** The same for whole numbers of one or two digits, such as CQIs, which need no vector. */
function scanSmallNumbers(from: i32): i32 {
  let at = from;
  let index = used;
  while (true) {
    const first = byteAt(at) - ZERO;
    const second = byteAt(at + 1) - ZERO;
    const hasTwo = i32(u32(second) < 10);
    if (i32(u32(first) > 9) | (hasTwo & i32(first === 0)) | i32(byteAt(at + 1 + hasTwo) !== COMMA)) break;
    store<f64>(8 * index++, f64(first + hasTwo * (9 * first + second)), GAINS);
    at += 2 + hasTwo;
    if (byteAt(at) === SPACE) at++;
  }
  used = index;
  return at;
}

/** Reads the matrix whose "[" is at `start` into the gains, from place `first` on. Returns where it ends, or −1. */
export function scanMatrix(start: i32, first: i32): i32 {
  let at = start;
  used = first;
  rows = columns = 0;
  if (byteAt(at) !== OPEN) return -1;
  do {
    at = skipSpace(at + 1);
    if (byteAt(at) !== OPEN) return -1;
    do {
      at = scanShortNumbers(scanSmallNumbers(skipSpace(at + 1)));
      at = scanNumber(skipSpace(at), used++);
      if (at < 0) return -1;
      at = skipSpace(at);
    } while (byteAt(at) === COMMA);
    if (rows++ === 0) columns = used - first;
    if (byteAt(at) !== CLOSE || used - first !== rows * columns) return -1;
    at = skipSpace(at + 1);
  } while (byteAt(at) === COMMA);
  return byteAt(at) === CLOSE ? at + 1 : -1;
}
