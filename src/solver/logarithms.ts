const TABLE_BITS = 8;
const CENTRES = Float64Array.from({ length: 2 ** TABLE_BITS }, (_, i) => 1 + (i + 0.5) / 2 ** TABLE_BITS);
const LOG_CENTRES = CENTRES.map(Math.log);
const PER_CENTRE = CENTRES.map((centre) => 1 / centre);
const PER_POWER_OF_TWO = Float64Array.from({ length: 2048 }, (_, biased) => 2 ** (1023 - biased));
/** Which half of a double holds its exponent. */
const HIGH_WORD = new Uint32Array(Float64Array.of(1).buffer)[1] === 0 ? 0 : 1;

const DOUBLE = new Float64Array(1);
const WORDS = new Int32Array(DOUBLE.buffer);

const nearOne = (x: number): number => x + x * x * (-1 / 2 + x * (1 / 3 + x * (-1 / 4 + x * (1 / 5))));

/** ln(1 + x) for x ≥ 0, by the method below. It is for weighing choices: a rate that is answered is worked out exactly. */
export function quickLog1p(x: number): number {
  if (x < 2e-3) return nearOne(x);
  if (!(x < Infinity)) return x;
  DOUBLE[0] = 1 + x;
  const exponent = WORDS[HIGH_WORD] >> 20;
  const index = (WORDS[HIGH_WORD] >> (20 - TABLE_BITS)) & ((1 << TABLE_BITS) - 1);
  const rest = (1 + x) * PER_POWER_OF_TWO[exponent] * PER_CENTRE[index] - 1;
  return (exponent - 1023) * Math.LN2 + LOG_CENTRES[index] + nearOne(rest);
}

/**
 * out = ln(values) to about 1e-14, for values that are 0 or normal. It is several times faster than Math.log: the
 * exponent and leading bits index a table, and what remains is within 0.2% of 1, where five terms of the series do.
 */
export function writeLogs(values: Float64Array, out: Float64Array): void {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const [logCentres, perCentre, perPowerOfTwo, highWord] = [LOG_CENTRES, PER_CENTRE, PER_POWER_OF_TWO, HIGH_WORD];
  for (let i = 0; i < values.length; i++) {
    const high = words[2 * i + highWord];
    const exponent = high >> 20;
    const index = (high >> (20 - TABLE_BITS)) & ((1 << TABLE_BITS) - 1);
    const x = values[i] * perPowerOfTwo[exponent] * perCentre[index] - 1;
    out[i] = exponent === 0 ? -Infinity : (exponent - 1023) * Math.LN2 + logCentres[index] + nearOne(x);
  }
}
