import { expect, test } from 'vitest';
import { compare } from '../../src/simulation/comparisons/compare.js';
import { estimate } from '../../src/simulation/reports/statistics.js';
import { expectNear, random, times } from '../support/physics.js';
import { bytes, csv, FORTRAN, npy, open, read, TRACE } from '../support/traces.js';

const rows = TRACE.flatMap((slot, t) => slot.map((row, k) => [t, `ue${k}`, ...row]));
const longRows = rows.flatMap(([t, user, ...row]) => row.map((gain, n) => [t, user, n, gain]));
const WIDE_HEADER = ['slot', 'user', 'sc0', 'sc1', 'sc2'];
const WIDE = csv([WIDE_HEADER, ...rows]);
const LONG = csv([['slot', 'user', 'subcarrier', 'gain'], ...longRows]);
const userFile = (k) =>
  csv(
    TRACE.map((slot) => slot[k]),
    ' ',
  );

test.each([
  ['wide CSV', { 'a.csv': WIDE }],
  ['long CSV', { 'a.csv': LONG }],
  ['long CSV in any order', { 'a.csv': csv([['TTI', 'UE', 'RB', 'Value'], ...longRows.toReversed()]) }],
  ['semicolons and decimal commas', { 'a.csv': WIDE.replaceAll(',', ';').replaceAll('.', ',') }],
  ['quoted decimal commas', { 'a.csv': WIDE.replace(/(\d+)\.(\d+)/g, '"$1,$2"') }],
  [
    'UTF-16 with tabs and CRLF',
    { 'a.txt': Buffer.from(`\ufeff${WIDE.replaceAll(',', '\t').replaceAll('\n', '\r\n')}`, 'utf16le') },
  ],
  [
    'a mark, a title, blank rows and capitals',
    {
      'a.csv': `\ufeffDrive test, 12 May\n\n${WIDE.replace('slot,user', 'SLOT, User ').replaceAll('\n', '\n,,,,\n\n')}`,
    },
  ],
  ['a column of remarks', { 'a.csv': csv([[...WIDE_HEADER, 'Remarks'], ...rows.map((row) => [...row, 'fine'])]) }],
  ['a Windows code page', { 'a.csv': Buffer.from(WIDE.replaceAll('ue0', 'é').replaceAll('ue1', 'ü'), 'latin1') }],
  ["pandas's index", { 'a.csv': csv([['', ...WIDE_HEADER], ...rows.map((row, i) => [i, ...row])]) }],
  ['JSON Lines', { 'a.jsonl': TRACE.map((gains, t) => JSON.stringify(t ? { gains } : gains)).join('\r\n\r\n') }],
  [
    'a file per user, in natural order',
    {
      'ue2.txt': `Near the mast\n${userFile(0)}`,
      'ue10.txt': userFile(1).replaceAll('.', ',').replaceAll(' ', '\t'),
      'README.txt': 'notes',
    },
  ],
  ['.npy', { 'a.npy': npy('<f8', false, bytes(Float64Array.from(TRACE.flat(2)))) }],
  ['big-endian .npy in Fortran order', { 'a.npy': npy('>f4', true, bytes(Float32Array.from(FORTRAN)).swap32()) }],
])('%s is read', async (_name, files) => {
  expect((await read(files)).map(({ gains }) => gains)).toEqual(TRACE);
});

test('a file can state its unit, and leave a gain out', async () => {
  expect((await read({ 'a.npy': npy('<c8', false, bytes(Float32Array.of(3, 4)), '1, 1, 1') }))[0]).toMatchObject({
    gainUnit: 'complex',
    gains: [[[3, 4]]],
  });
  expect((await read({ 'a.csv': 'slot,user,subcarrier,Gain (dB)\n0,a,0,-93.5\n0,a,1,\n' }))[0]).toMatchObject({
    gainUnit: 'db',
    gains: [[-93.5, null]],
  });
});

test.each([
  [{ 'a.csv': csv(rows) }, /line 1: "ue0".*header/],
  [{ 'a.csv': WIDE.replace('1.75', 'high') }, /line 4, column "sc1": "high"/],
  [{ 'a.csv': WIDE.replaceAll('.', ',') }, /line 2 has 8 fields/],
  [{ 'a.csv': 'slot,user,sc0\n0,a,"1,234"\n' }, /line 2.*could be 1.234 or 1234/],
  [{ 'a.csv': 'slot;user;sc0\n0;a;0,5\n1;a;1.234\n' }, /line 3.*decimal mark/],
  [{ 'a.csv': WIDE.replace('sc2', 'cell2') }, /line 1: the column "cell2"/],
  [
    { 'a.csv': Buffer.concat([Buffer.from('slot,user,sc0\n0,é,0.5\n'), Buffer.from('1,é,0.5', 'latin1')]) },
    /line 3.*UTF-8/,
  ],
  [{ 'a.csv': `${WIDE}0,ue0,1,1,1\n` }, /line 8 repeats/],
  [{ 'a.csv': LONG.replace('1,ue1,1,11.75\n', '') }, /line 8: in slot 1, user "ue1" lacks/],
  [{ 'a.jsonl': '[[1.5,2]]\n[[1,2],[3]]' }, /line 2: gains\[1\] has 1/],
  [{ 'a.txt': userFile(0), 'b.txt': '1.5 2 3\n' }, /b.txt ends after 1 slots/],
  [{ 'a.txt': '7 8 9 15 1 3 3 4\n' }, /--gain-unit cqi/],
  [{ 'a.npy': npy('<f8', false, Buffer.alloc(80)) }, /cut off/],
  [{ 'a.npy': npy('<f8', false, Buffer.alloc(48), '2, 3') }, /shape \(2, 3\).*--axes/],
])('ambiguous or broken file %# is refused with its place', async (files, message) => {
  await expect(read(files)).rejects.toThrow(message);
});

test('a user that leaves in mid-window still counts, and the bound covers it', async () => {
  const trace = await open({ 'a.csv': 'slot,user,sc0\n0,a,3.0001\n1,b,15.0001\n2,b,1\n' });
  const config = { windowSlots: 2, utility: { type: 'log', scaleKbps: 200 } };
  const { results, leftoverSlots } = await compare(trace.slots(), { policies: ['max-rate'], config, bound: true });
  expectNear(results[0].utility.mean, Math.log(2) + Math.log(3), 1e-4);
  expectNear(results[0].shareOfBound, 1, 1e-3);
  expect(leftoverSlots).toBe(1);
});

test.each([4, 12, 200])('95% intervals of %d samples cover the mean that often', (count) => {
  const draw = random(12);
  const covered = times(3000, () =>
    estimate(times(count, () => draw.uniform() + draw.uniform() + draw.uniform())),
  ).filter(({ mean, margin }) => Math.abs(mean - 1.5) < margin);
  expectNear(covered.length / 3000, 0.95, 0.015);
});
