import { invalid, shown } from '../../model/errors.js';
import type { Gains, GainUnit } from '../../model/gains.js';
import type { RequestLimits } from '../limits.js';
import { checkCount, isList, readAntennaGains } from './antenna-gains.js';
import { PackedGains } from './binary.js';

/** The lengths along the first path into nested arrays, without the [re, im] of a complex gain. */
function shapeOf(gains: unknown, isComplex: boolean, rank: number): number[] {
  const shape: number[] = [];
  let value = gains;
  while (isList(value) && shape.length <= rank + 1) {
    shape.push(value.length);
    value = Array.prototype.find.call(value, (item: unknown) => item !== null);
  }
  const endsInPair = shape.length > rank || (value !== undefined && shape.at(-1) === 2);
  if (isComplex && endsInPair) shape.pop();
  return shape;
}

function checkSize(shape: number[], limits: RequestLimits): void {
  if (shape.includes(0)) throw invalid('gains is empty; send at least one row with one value');
  const slots = shape.length > 2 ? shape[0] : 1;
  const users = shape[shape.length - 2];
  const subcarriers = shape[shape.length - 1];
  checkCount(users, 'rows (users)', limits.maxUsers);
  checkCount(subcarriers, 'columns (subcarriers)', limits.maxSubcarriers);
  checkCount(slots, 'slots', limits.maxPlanSlots);
  checkCount(slots * users * subcarriers, 'values', limits.maxGains);
}

function copyRow(row: ArrayLike<unknown>, values: Float64Array, start: number): number {
  for (let n = 0; n < row.length; n++) {
    const gain = row[n];
    if (typeof gain === 'number') values[start + n] = gain;
    else if (gain === null) values[start + n] = NaN;
    else return n;
  }
  return -1;
}

function flatten(gains: unknown, shape: readonly number[], isComplex: boolean): Float64Array {
  // Every value is written below, so the buffer need not be cleared.
  const count = shape.reduce((a, b) => a * b, isComplex ? 2 : 1);
  const { buffer, byteOffset } = Buffer.allocUnsafe(8 * count);
  const values = new Float64Array(buffer, byteOffset, count);
  const path: number[] = [];
  let at = 0;
  const place = (): string => `gains${path.map((i) => `[${i}]`).join('')}`;
  function visit(value: unknown): void {
    const depth = path.length;
    if (depth === shape.length) {
      const parts = !isComplex ? [value] : value === null ? [null, null] : value;
      if (!isList(parts) || parts.length !== (isComplex ? 2 : 1) || copyRow(parts, values, at) >= 0) {
        throw invalid(
          `${place()} is ${shown(value)}; ${isComplex ? 'a complex gain is [re, im]' : 'a gain is a number'}, or null for no report`,
        );
      }
      at += parts.length;
    } else if (!isList(value)) throw invalid(`${place()} is ${shown(value)}; it must be an array of ${shape[depth]}`);
    else if (value.length !== shape[depth]) {
      throw invalid(
        `${place()} has ${value.length} values, gains${'[0]'.repeat(depth)} has ${shape[depth]}; make them equal, with null for no report`,
      );
    } else if (!isComplex && depth === shape.length - 1 && copyRow(value, values, at) < 0) at += value.length;
    else {
      for (let i = 0; i < value.length; i++) {
        path.push(i);
        visit(value[i]);
        path.pop();
      }
    }
  }
  visit(gains);
  return values;
}

/**
 * Checks the shape and the types of the gains, and flattens them. `userCount` is what the rest of the request says,
 * which tells a flat row from a flat column.
 */
export function readGains(
  raw: unknown,
  unit: GainUnit,
  rank: 2 | 3,
  userCount: number | undefined,
  limits: RequestLimits,
): { gains: Gains; isFlat: boolean } {
  const isComplex = unit === 'complex';
  if (rank === 2 && Array.isArray(raw) && raw.length === 0)
    return { gains: { values: new Float64Array(0), unit, userCount: 0, subcarrierCount: 0 }, isFlat: false };
  const withAntennas = rank === 2 ? readAntennaGains(raw, isComplex, limits) : undefined;
  if (withAntennas) return { gains: withAntennas, isFlat: false };
  const layout = rank === 2 ? 'users × subcarriers' : 'slots × users × subcarriers';
  const sent = raw instanceof PackedGains ? raw.shapeOf(rank, isComplex, layout) : shapeOf(raw, isComplex, rank);
  if (sent.length > rank || (rank === 3 && sent.length < 3 && !sent.includes(0))) {
    const hint = sent.length === rank + 1 && sent[rank] === 2 ? '; for [re, im] pairs send "gainUnit": "complex"' : '';
    throw invalid(
      `gains is nested ${sent.length > rank ? 'too deeply' : `${sent.length} deep`}; it must be ${layout}${hint}`,
    );
  }
  const [length = 1] = sent;
  const shape = sent.length >= 2 ? sent : userCount === length ? [length, 1] : [1, length];
  checkSize(shape, limits);
  const [subcarrierCount, rows, slotCount] = shape.toReversed();
  const values = raw instanceof PackedGains ? raw.values : flatten(raw, sent, isComplex);
  return {
    gains: { values, unit, userCount: rows, subcarrierCount, slotCount },
    isFlat: sent.length < 2 && userCount === undefined && length <= limits.maxUsers,
  };
}
