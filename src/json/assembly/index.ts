// AssemblyScript: what the module exports, as numbers.ts expects it. scripts/build-wasm.mjs compiles it.
export { BODY, GAINS, LIST, OUTPUT } from './layout';
export { columns, findGains, rows, scanMatrix } from './read';
export { writeList, writeNumber } from './write';
