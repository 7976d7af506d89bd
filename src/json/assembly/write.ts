// AssemblyScript: writes numbers just as JSON.stringify does. Each function takes the address to write at, and returns
// the one after what it wrote, or 0 for a number that it leaves to JSON.stringify.
import { LIST } from './layout';

const COMMA = 44;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const OPEN = 91;
const CLOSE = 93;
const LOWER_E = 101;

/** 5^26 times a significand still fits in 128 bits. That reaches down to about 6e-11. */
const MAX_PLACES = 26;
const POWERS_OF_FIVE = memory.data(8 * (MAX_PLACES + 1), 8);
for (let i = 0, power: u64 = 1; i <= MAX_PLACES; i++, power *= 5) store<u64>(POWERS_OF_FIVE + 8 * i, power);

/** A number's digits end here, with zeros before them. */
const DIGITS_END = memory.data(64, 16) + 32;
memory.fill(DIGITS_END - 32, u8(ZERO), 32);

function put(at: usize, byte: i32): usize {
  store<u8>(at, byte);
  return at + 1;
}

/** Up to 32 bytes. */
function copy(at: usize, from: usize, end: usize): usize {
  v128.store(at, v128.load(from));
  v128.store(at, v128.load(from, 16), 16);
  return at + end - from;
}

function writeWhole(at: usize, whole: u64): usize {
  let end = at + 1;
  for (let power: u64 = 10; power <= whole; power *= 10) end++;
  for (let to = end, rest = whole; to > at; rest /= 10) put(--to, ZERO + i32(rest % 10));
  return end;
}

/** The eight digits of a number below 10^8, as one word. It is halved into fours, pairs and ones, all halves at once. */
function eightDigits(whole: u64): u64 {
  const high = (whole * 109951163) >> 40;
  const fours = high | ((whole - 10000 * high) << 32);
  const hundreds = ((fours * 10486) >> 20) & 0x7f0000007f;
  const pairs = hundreds | ((fours - 100 * hundreds) << 16);
  const tens = ((pairs * 103) >> 10) & 0xf000f000f000f;
  return tens | ((pairs - 10 * tens) << 8) | ((u64.MAX_VALUE / 255) * ZERO);
}

/** digits / 10^places, which is no whole number. There are 16 or 17 digits, and the zeros at their end are dropped. */
function writeDecimal(at: usize, digits: u64, places: i32): usize {
  const upper = digits / 100000000;
  const top = u32(upper) / 100000000;
  put(DIGITS_END - 17, ZERO + top);
  store<u64>(DIGITS_END - 16, eightDigits(upper - 100000000 * top));
  store<u64>(DIGITS_END - 8, eightDigits(digits - 100000000 * upper));
  const first = DIGITS_END - 16 - usize(top > 0);
  const point = DIGITS_END - places;
  let end = DIGITS_END;
  while (load<u8>(end - 1) === ZERO) end--;
  if (point > first) return copy(put(copy(at, first, point), POINT), point, end);
  if (first - point < 6) return copy(put(put(at, ZERO), POINT), point, end);
  const lead = copy(at, first, first + 1);
  const rest = end > first + 1 ? copy(put(lead, POINT), first + 1, end) : lead;
  return writeWhole(put(put(rest, LOWER_E), MINUS), first - point + 1);
}

/** The upper 64 bits of a·b, for a below 2^56 and b below 2^61. */
function upperProduct(a: u64, b: u64): u64 {
  const low = u64(u32(a)) * u32(b);
  const middle = (a >> 32) * u32(b) + (b >> 32) * u32(a) + (low >> 32);
  return (a >> 32) * (b >> 32) + (middle >> 32);
}

/**
 * The shortest decimal that reads back as x = m·2^−e. It is scaled by the 10^places that makes the gap between doubles from
 * 1 to 10. Of the whole numbers that then round to x, at most one is a multiple of ten, and is the shortest. If none is,
 * all are as long, and the nearest is taken. The arithmetic is exact, in quarters of m.
 */
function writeFraction(at: usize, x: f64): usize {
  const bits = reinterpret<u64>(x);
  const e = 1075 - i32(bits >> 52);
  // 78913 / 2^18 is log₁₀ 2.
  const places = ((e * 78913) >> 18) + 1;
  if (places > MAX_PLACES) return 0;
  const mantissa = bits & ((u64(1) << 52) - 1);
  const quarters = 4 * (mantissa | (u64(1) << 52));
  const five = load<u64>(POWERS_OF_FIVE + 8 * places);
  const shift = u64(e - places + 2);
  const whole = (upperProduct(quarters, five) << (64 - shift)) | ((quarters * five) >> shift);
  const fraction = (quarters * five) & ((u64(1) << shift) - 1);
  // Those above `below`, up to `highest`, round to x. Under a power of two the doubles are twice as close.
  const highest = whole + ((fraction + 2 * five) >> shift);
  const below = whole + u64(i64(fraction - (mantissa === 0 ? five : 2 * five)) >> i64(shift));
  const half = u64(1) << (shift - 1);
  const round = highest - (highest % 10);
  const nearest = whole + u64(fraction > half);
  if ((fraction === half || nearest <= below) && round <= below) return 0;
  return writeDecimal(at, select<u64>(round, nearest, round > below), places);
}

export function writeNumber(at: usize, value: f64): usize {
  const start = value < 0 ? put(at, MINUS) : at;
  const size = abs(value);
  if (!(size < 1e15)) return 0;
  return floor(size) === size ? writeWhole(start, u64(i64(size))) : writeFraction(start, size);
}

/** The first `count` numbers of the list, in brackets. There is at least one. */
export function writeList(start: usize, count: i32): usize {
  let at = start;
  for (let i = 0; i < count; i++) {
    at = writeNumber(put(at, i === 0 ? OPEN : COMMA), load<f64>(8 * i, LIST));
    if (at === 0) return 0;
  }
  return put(at, CLOSE);
}
