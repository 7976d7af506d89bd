import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openTrace } from '../../src/traces/open.js';
import { times } from './physics.js';
import { scratchFolder } from './service.js';

/** Slots × users × subcarriers. Each value is exact in float16. */
export const TRACE = times(3, (t) => times(2, (k) => times(3, (n) => 0.25 + t + 10 * k + n / 2)));
export const FORTRAN = times(18, (i) => TRACE[i % 3][Math.floor(i / 3) % 2][Math.floor(i / 6)]);
export const csv = (table, delimiter = ',') => `${table.map((row) => row.join(delimiter)).join('\n')}\n`;
export const bytes = (array) => Buffer.from(array.buffer);

export function npy(descr, isFortran, values, shape = '3, 2, 3') {
  const header = `{'descr': '${descr}', 'fortran_order': ${isFortran ? 'True' : 'False'}, 'shape': (${shape}), }`
    .padEnd(117)
    .concat('\n');
  return Buffer.concat([Buffer.from('\x93NUMPY\x01\x00\x76\x00', 'latin1'), Buffer.from(header), values]);
}

export async function openPaths(paths, options = {}) {
  const trace = await openTrace(paths, options);
  onTestFinished(trace.close);
  return trace;
}

export function open(files, options = {}) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return openPaths([Object.keys(files).length > 1 ? folder : join(folder, Object.keys(files)[0])], options);
}

export async function slotsOf(trace) {
  const slots = [];
  for await (const slot of trace.slots()) slots.push(slot);
  return slots;
}

export const read = async (files, options = {}) => slotsOf(await open(files, options));
export const gainsOf = (slots) => slots.map(({ gains }) => gains);
