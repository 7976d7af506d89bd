import { grouped, invalid, Refusal, shown } from '../../model/errors.js';
import type { Gains } from '../../model/gains.js';
import { MAX_RECEIVE, MAX_TRANSMIT } from '../../solver/antennas/constants.js';
import type { RequestLimits } from '../limits.js';
import { PackedGains } from './binary.js';

const ANTENNA_LAYOUT = 'users × subcarriers × receive antennas × transmit antennas';
const CURE = `with antennas, gains is ${ANTENNA_LAYOUT}, and each gain is [re, im]`;

export function isList(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && !(value instanceof DataView));
}

/** A subcarrier's entry, and where it is. */
interface Found {
  matrix: ArrayLike<unknown>;
  place: string;
}

const firstReport = (list: ArrayLike<unknown>): number => Array.prototype.findIndex.call(list, (item) => item !== null);

/** The first entry that is not null, if it is a list of lists. A plain complex gain is a list of numbers. */
function firstMatrix(raw: unknown): Found | undefined {
  for (let k = 0; isList(raw) && k < raw.length; k++) {
    const row = raw[k];
    if (!isList(row)) return undefined;
    const n = firstReport(row);
    const matrix = row[n];
    if (n >= 0)
      return isList(matrix) && isList(matrix[firstReport(matrix)]) ? { matrix, place: `gains[${k}][${n}]` } : undefined;
  }
  return undefined;
}

/** Of one of the gains' axes, or of all their values. */
export function checkCount(count: number, what: string, limit: number): void {
  if (count === 0) throw invalid(`gains has no ${what}; send at least one`);
  if (count > limit)
    throw new Refusal('too-large', `gains has ${grouped(count)} ${what}; the limit is ${grouped(limit)}`);
}

function checkSize([users, subcarriers, receive, transmit]: readonly number[], limits: RequestLimits): void {
  checkCount(users, 'rows (users)', limits.maxUsers);
  checkCount(subcarriers, 'columns (subcarriers)', limits.maxSubcarriers);
  checkCount(receive, `receive antennas, as the third axis of ${ANTENNA_LAYOUT}`, MAX_RECEIVE);
  checkCount(transmit, 'transmit antennas', MAX_TRANSMIT);
  checkCount(users * subcarriers * receive * transmit, 'values, with each pair of antennas counted', limits.maxGains);
}

const isPart = (part: unknown): part is number | null => typeof part === 'number' || part === null;

/** Returns the first antenna whose gain is not [re, im] or null, or −1. */
function copyAntennas(row: ArrayLike<unknown>, values: Float64Array, start: number): number {
  for (let m = 0, at = start; m < row.length; m++, at += 2) {
    const pair = row[m];
    if (pair === null) values[at] = values[at + 1] = NaN;
    else if (isList(pair) && pair.length === 2 && isPart(pair[0]) && isPart(pair[1])) {
      values[at] = pair[0] ?? NaN;
      values[at + 1] = pair[1] ?? NaN;
    } else return m;
  }
  return -1;
}

function flatten(raw: ArrayLike<unknown>, shape: readonly number[], first: string): Float64Array {
  const [users, subcarriers, receive, transmit] = shape;
  const values = new Float64Array(2 * users * subcarriers * receive * transmit);
  const axes: [length: number, what: string, model: string, cure: string][] = [
    [subcarriers, 'subcarriers', 'gains[0]', 'make them equal, with null for no report'],
    [receive, 'receive antennas', first, 'give a phone that has fewer rows of zeros'],
    [transmit, 'transmit antennas', `${first}[0]`, 'make them equal'],
  ];
  function listAt(value: unknown, ...path: number[]): ArrayLike<unknown> {
    const [length, what, model, cure] = axes[path.length - 1];
    if (isList(value) && value.length === length) return value;
    const place = `gains[${path.join('][')}]`;
    if (!isList(value)) throw invalid(`${place} is ${shown(value)}; it must be an array of ${length} ${what}`);
    throw invalid(`${place} has ${value.length} ${what}, ${model} has ${length}; ${cure}`);
  }
  for (let k = 0, at = 0; k < users; k++) {
    const row = listAt(raw[k], k);
    for (let n = 0; n < subcarriers; n++) {
      const matrix = row[n] === null ? undefined : listAt(row[n], k, n);
      for (let r = 0; r < receive; r++, at += 2 * transmit) {
        const antennas = matrix && listAt(matrix[r], k, n, r);
        const bad = antennas ? copyAntennas(antennas, values, at) : -1;
        if (!antennas) values.fill(NaN, at, at + 2 * transmit);
        else if (bad >= 0) throw invalid(`gains[${k}][${n}][${r}][${bad}] is ${shown(antennas[bad])}; ${CURE}`);
      }
    }
  }
  return values;
}

function shapeAround(rows: ArrayLike<ArrayLike<unknown>>, { matrix, place }: Found): number[] {
  const r = firstReport(matrix);
  const antennas = matrix[r] as ArrayLike<unknown>;
  if (typeof antennas[0] === 'number')
    throw invalid(`${place}[${r}][0] is ${antennas[0]}, so an axis is missing; ${CURE}, even with one receive antenna`);
  return [rows.length, rows[0].length, matrix.length, antennas.length];
}

/** A slot's gains, if they have antenna axes. */
export function readAntennaGains(raw: unknown, isComplex: boolean, limits: RequestLimits): Gains | undefined {
  const packed = raw instanceof PackedGains && isList(raw.shape) && raw.shape.length === 4 ? raw : undefined;
  const found = firstMatrix(raw);
  if (!packed && !found) return undefined;
  if (!isComplex)
    throw invalid(
      `gains is nested too deeply for users × subcarriers; for ${ANTENNA_LAYOUT}, send "gainUnit": "complex" and config.mimo`,
    );
  const rows = raw as ArrayLike<ArrayLike<unknown>>;
  const shape = packed?.shapeOf(4, true, ANTENNA_LAYOUT) ?? shapeAround(rows, found as Found);
  checkSize(shape, limits);
  const [userCount, subcarrierCount, receive, transmit] = shape;
  const values = packed?.values ?? flatten(rows, shape, (found as Found).place);
  return { values, unit: 'complex', userCount, subcarrierCount, antennas: { receive, transmit } };
}
