// AssemblyScript: where the module keeps its input and output.
import { FLUSH_BYTES, MAX_LISTED, MAX_NUMBER_BYTES, MAX_SCANNED_BYTES } from '../constants';

/** Bytes are read and written several at a time, and so a little past their end. */
const SLACK = 256;

/** A request's bytes, and the gains that they hold. */
export const BODY: i32 = 1 << 16;
export const GAINS: i32 = BODY + MAX_SCANNED_BYTES + SLACK;
/** The numbers that are to be written, and an answer's bytes. */
export const LIST: i32 = GAINS + 4 * MAX_SCANNED_BYTES;
export const OUTPUT: i32 = LIST + 8 * MAX_LISTED;
const END: i32 = OUTPUT + FLUSH_BYTES + MAX_NUMBER_BYTES * MAX_LISTED + SLACK;

/** Returns whether there is the memory for all that. */
export function reserve(): bool {
  return memory.grow((END >> 16) + 1 - memory.size()) >= 0;
}
