import { isAscii } from 'node:buffer';
import { MAX_SCANNED_BYTES } from '../../json/constants.js';
import { jsonNumbers } from '../../json/numbers.js';
import { PackedGains } from './binary.js';

// JSON.parse spends most of a slot's time on the gains. This reads the usual matrix straight into a typed array, and
// gives up on anything else, so that every error and every unusual form has one home: the general reader.

const CLOSING_BRACE = 125;

/** The same matrices, in one buffer of their own. */
function copied(matrices: readonly PackedGains[], all: Float64Array): PackedGains[] {
  const copy = all.slice();
  return matrices.map(
    ({ shape, values }) =>
      new PackedGains(shape, new Float64Array(copy.buffer, values.byteOffset - all.byteOffset, values.length)),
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
  const isPlain = bytes.length <= MAX_SCANNED_BYTES && bytes[last] === CLOSING_BRACE && isAscii(bytes);
  const numbers = isPlain && jsonNumbers();
  if (!numbers) return undefined;
  numbers.body.set(bytes);
  const gains: PackedGains[] = [];
  let rest = '';
  let end = 0;
  let used = 0;
  while (gains.length < most) {
    const start = numbers.findGains(end, last, end === 0 ? 0 : depth, depth);
    if (start < 0) break;
    rest += `${bytes.toString('latin1', end, start)}${gains.length} `;
    end = numbers.scanMatrix(start, used);
    if (end < 0) return undefined;
    const shape = [numbers.rows.value, numbers.columns.value];
    gains.push(new PackedGains(shape, numbers.gains.subarray(used, used + shape[0] * shape[1])));
    used += shape[0] * shape[1];
  }
  if (end === 0) return undefined;
  return {
    gains: most > 1 ? copied(gains, numbers.gains.subarray(0, used)) : gains,
    rest: rest + bytes.toString('latin1', end),
  };
}
