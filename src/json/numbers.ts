import { MAX_LISTED, MAX_SCANNED_BYTES } from './constants.js';
import { SIMD_MODULE } from './simd-module.js';

type Global = { value: number };

/** What assembly/index.ts exports. */
interface Exports extends Record<'BODY' | 'GAINS' | 'LIST' | 'OUTPUT' | 'rows' | 'columns', Global> {
  memory: WebAssembly.Memory;
  findGains(from: number, end: number, depth: number, wanted: number): number;
  scanMatrix(start: number, used: number): number;
  writeNumber(at: number, value: number): number;
  writeList(at: number, count: number): number;
}

/** The WebAssembly that reads and writes JSON's numbers, with views of its memory. */
export interface JsonNumbers
  extends Pick<Exports, 'findGains' | 'scanMatrix' | 'rows' | 'columns' | 'writeNumber' | 'writeList'> {
  body: Uint8Array;
  gains: Float64Array;
  list: Float64Array;
  /** All of the memory, and where in it the output starts. */
  bytes: Buffer;
  output: number;
}

function load(): JsonNumbers | null {
  try {
    const module = new WebAssembly.Module(Buffer.from(SIMD_MODULE, 'base64'));
    const exports = new WebAssembly.Instance(module).exports as unknown as Exports;
    const { memory, findGains, scanMatrix, rows, columns, writeNumber, writeList } = exports;
    return {
      findGains,
      scanMatrix,
      rows,
      columns,
      writeNumber,
      writeList,
      body: new Uint8Array(memory.buffer, exports.BODY.value, MAX_SCANNED_BYTES),
      gains: new Float64Array(memory.buffer, exports.GAINS.value, MAX_SCANNED_BYTES / 2),
      list: new Float64Array(memory.buffer, exports.LIST.value, MAX_LISTED),
      bytes: Buffer.from(memory.buffer),
      output: exports.OUTPUT.value,
    };
  } catch {
    // Under --jitless, on a processor with no SIMD, or under a limit on address space.
    return null;
  }
}

let numbers: JsonNumbers | null | undefined;

/** This thread's, made on first use. Where it is null, JSON's own functions give the same results more slowly. */
export function jsonNumbers(): JsonNumbers | null {
  if (numbers === undefined) numbers = load();
  return numbers;
}
