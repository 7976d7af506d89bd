import { expect, test } from 'vitest';
import { expectNear } from '../support/physics.js';
import { csv, gainsOf, open, read, TRACE } from '../support/traces.js';

const LOG = csv(
  [
    ['% time', 'cellId', 'IMSI', 'RNTI', 'rsrp', 'sinr'],
    [0.1, 1, 1, 7, 1e-13, 10],
    [0.1, 1, 2, 8, 1e-13, 100],
    [0.2, 1, 1, 7, 1e-13, 1000],
    [0.3, 1, 2, 8, 1e-13, 1],
    [0.3, 1, 1, 7, 1e-13, 10],
  ],
  '\t',
);

test("a log's reports hold until the next, and a wideband value fills the band", async () => {
  const trace = await open({ 'a.txt': LOG }, { subcarriers: 2 });
  expect(trace.survey).toMatchObject({
    slots: 3,
    users: 2,
    subcarriers: 2,
    column: 'sinr',
    unit: 'sinr',
    range: [1, 1000],
  });
  const slots = await read({ 'a.txt': LOG }, { subcarriers: 2 });
  expect(slots[0].gainUnit).toBe('sinr-db');
  const expected = [
    [10, 20],
    [30, 20],
    [10, 0],
  ];
  expect(gainsOf(slots)).toEqual(expected.map((slot) => slot.map((db) => [db, db])));
});

test('a row of units is read, and names in GBK stay apart', async () => {
  const names = ['d5c5c8fd', 'c0eecbc4'].map((hex) => Buffer.from(hex, 'hex').toString('latin1'));
  const text = csv([
    ['slot', 'user', 'sc0', 'sc1'],
    ['', '', 'dB', 'dB'],
    [0, names[0], -3, 2],
    [0, names[1], 5, -1],
  ]);
  const files = { 'a.csv': Buffer.from(text, 'latin1') };
  expect((await read(files))[0]).toMatchObject({
    gainUnit: 'db',
    gains: expect.arrayContaining([
      [-3, 2],
      [5, -1],
    ]),
  });
  const [{ users }] = await read(files, { encoding: 'gbk' });
  expect(users.map(({ id }) => id).sort()).toEqual(['张三', '李四']);
});

test.each(['-,,-', '秒,,dB'])('the row %s under a header is units', async (units) => {
  expect(gainsOf(await read({ 'a.csv': `slot,user,sc0\n${units}\n0,a,1.5\n` }))).toEqual([[[1.5]]]);
});

test('names that look alike are pointed out', async () => {
  const { survey } = await open({ 'a.csv': 'slot,user,sc0\n0,ann,1.5\n1,Ann.,2.5\n' });
  expect(survey.notes).toEqual(['"ann" and "Ann." look alike, and are read as two users']);
});

test('a file per slot, by --axes', async () => {
  const files = Object.fromEntries(TRACE.map((slot, t) => [`h${5 * t}.csv`, csv(slot)]));
  expect(gainsOf(await read(files, { axes: ['slot', 'user', 'subcarrier'] }))).toEqual(TRACE);
});

test("ns-3's .fad has a line per subcarrier, in decibels", async () => {
  const [first, second] = await read({ 'a.fad': '-3 0.5 \n10 -20 \n1 2 \n' });
  expect([first.gainUnit, first.gains, second.gains]).toEqual(['db', [[-3, 10, 1]], [[0.5, -20, 2]]]);
});

test('a spectral efficiency becomes the SINR that reaches it', async () => {
  const [{ gains }] = await read({ 'a.txt': '2.5\n1.5\n' }, { gainUnit: 'efficiency', subcarriers: 1 });
  expectNear(gains[0][0], 10 * Math.log10(2 ** 2.5 - 1), 1e-12);
});

test.each([
  [{ 'a.txt': LOG }, {}, /--subcarriers/],
  [{ 'a.csv': 'time,ue,cqi,snr\n0,1,7,3.5\n' }, { subcarriers: 2 }, /--column/],
  [{ 'a.csv': 'time,ue,throughput\n0,1,7.5\n' }, { subcarriers: 2 }, /--column/],
  [{ 'a.txt': LOG }, { subcarriers: 2, column: 'snir' }, /snir/],
  [{ 'a.csv': '12,7\n11,9\n' }, { subcarriers: 2 }, /--gain-unit|comma/],
  [{ 'a.csv': 'slot,user,sc0\n0,a,-90.5\n' }, {}, /--gain-unit db/],
  [{ 'a.csv': 'slot,user,sc0\n0,a,\n' }, {}, /no channel/],
])('unclear file %# is refused with the flag that cures it', async (files, options, message) => {
  await expect(read(files, options)).rejects.toThrow(message);
});
