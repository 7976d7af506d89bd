import { expect, test } from 'vitest';
import { times } from '../support/physics.js';
import { bytes, gainsOf, npy, open, read } from '../support/traces.js';

const wideband = async (files, options = {}) =>
  gainsOf(await read(files, { subcarriers: 1, gainUnit: 'cqi', ...options })).map((slot) => slot.flat());

test('a user whose rows have ended has no report, and one that reports seldom is kept to its next turn', async () => {
  const rows = times(8, (t) => [`${t},a,9`, ...(t < 2 ? [`${t},b,5`] : []), ...(t % 4 ? [] : [`${t},c,7`])]).flat();
  const slots = await wideband({ 'a.csv': `time,ue,cqi\n${rows.join('\n')}\n` });
  expect(slots).toEqual(times(8, (t) => [9, t < 2 ? 5 : null, 7]));
});

test.each(['time', 'slot'])('files whose %s overlaps are on one clock, and others each start at 0', async (name) => {
  const log = (first, cqi) => `${name},cqi\n${times(3, (t) => `${first + t},${cqi}`).join('\n')}\n`;
  const shared = await wideband({ 'a.csv': log(50, 4), 'b.csv': log(52, 6) });
  expect(shared).toEqual(times(5, (t) => [t < 3 ? 4 : null, t < 2 ? null : 6]));
  expect(await wideband({ 'a.csv': log(50, 4), 'b.csv': log(900, 6) })).toEqual(times(3, () => [4, 6]));
});

test.each([
  ['a comma after every value', '3,4,\n5,,\n'],
  ['a semicolon after every value', '3;4;\n5;;\n'],
  ['an index and numbered phones', ',phone_0,phone_1\n0,3,4\n1,5,\n'],
  ['an index and names', ',ann,bo\n0,3,4\n1,5,\n'],
  ["an index and pandas' own numbers", ',0,1\n0,3,4\n1,5,\n'],
])('%s is two users', async (_name, text) => {
  const slots = gainsOf(await read({ 'a.csv': text }, { subcarriers: 5, gainUnit: 'cqi' }));
  expect(slots.map((slot) => slot.map(([gain]) => gain))).toEqual([
    [3, 4],
    [5, null],
  ]);
});

const VEC = `version 3\nrun General-0\n
vector 0 Net.ue[0].nic averageCqiDl:vector ETV\nvector 1 Net.ue[0].mac delay:vector ETV
vector 7 Net.ue[1].nic averageCqiDl:vector TV
0\t5\t0.01\t3\n0\t9\t0.02\t5\n1\t6\t0.01\t0.5\n7\t0.01\t4\n7\t0.02\t6\n`;

test("each module of OMNeT++'s vector file is a user", async () => {
  expect(await wideband({ 'a.vec': VEC }, { gainUnit: undefined })).toEqual([
    [3, 4],
    [5, 6],
  ]);
});

test('axes of length 1 are dropped only as far as --axes needs, and only where that is clear', async () => {
  const values = bytes(Float64Array.from(times(20, (i) => i + 0.5)));
  const axes = ['slot', 'user', 'subcarrier'];
  const { survey } = await open({ 'a.npy': npy('<f8', false, values, '5, 1, 1, 4') }, { axes });
  expect(survey).toMatchObject({ slots: 5, users: 1, subcarriers: 4 });
  await expect(open({ 'a.npy': npy('<f8', false, values, '1, 5, 1, 4') }, { axes })).rejects.toThrow(/--axes/);
});

const matHeader = (text, version) => Buffer.from(`${text.padEnd(124)}\0${version}IM${'\0'.repeat(400)}`, 'latin1');

test.each([
  ['link.up', `${times(40, (i) => 3 * i + (i % 2)).join('\n')}\n`, /Mahimahi/],
  [
    'gnb.log',
    times(9, (i) => `[NR_MAC] UE 4601 in sync, average RSRP -8${i} over 16 reports\n`).join(''),
    /not a table/,
  ],
  [
    'gnb.txt',
    'Starting the cell\n12 3\nradio is up and running\nattach request from a phone\nbye now\n',
    /not a table/,
  ],
  ['a.vec', VEC.replace('delay', 'sinr'), /"averageCqiDl", "sinr".*--column/],
  ['a.vec', `${VEC}0\t11`, /cut off/],
  ['a.mat', matHeader('MATLAB 5.0 MAT-file', '\x02'), /HDF5/],
  ['a.mat', matHeader('Written by another library', '\x02'), /HDF5/],
  ['a.mat', Buffer.from('\x89HDF\r\n\x1a\n\0\0', 'latin1'), /HDF5/],
])('%s is told what it is (%#)', async (name, content, message) => {
  await expect(read({ [name]: content }, { subcarriers: 2 })).rejects.toThrow(message);
});
