// AssemblyScript: where the module keeps its input and output. Its memory never grows, since that would detach a buffer:
// see `http/workers/hand-over.ts`.
import { FLUSH_BYTES, MAX_LISTED, MAX_NUMBER_BYTES, MAX_SCANNED_BYTES } from '../constants';

/** Bytes are read and written several at a time, and so a little past their end. */
const SLACK = 256;

/** A request's bytes, and the gains that they hold. */
export const BODY = memory.data(MAX_SCANNED_BYTES + SLACK, 16);
export const GAINS = memory.data(4 * MAX_SCANNED_BYTES, 16);
/** The numbers that are to be written, and an answer's bytes. */
export const LIST = memory.data(8 * MAX_LISTED, 16);
export const OUTPUT = memory.data(FLUSH_BYTES + MAX_NUMBER_BYTES * MAX_LISTED + SLACK, 16);
