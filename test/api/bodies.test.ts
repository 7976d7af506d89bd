import { expect, test } from 'vitest';
import { joinBinary } from '../../src/api/bodies/binary.js';
import { scanMatrices } from '../../src/api/bodies/matrix-scanner.js';
import { random, times } from '../support/physics.js';
import { openApp } from '../support/service.js';

const gains = [
  [2.25, 0.25, 1],
  [0.5, 4, null],
];
const clean = { gains, config: { powerBudget: 6 } };
const text = JSON.stringify(clean);
const packed = Float32Array.from(gains.flat(), (gain) => gain ?? NaN);
const inUnit = (gainUnit, write) => ({
  ...clean,
  gainUnit,
  gains: gains.map((row) => row.map((gain) => gain && write(gain))),
});

test.each([
  ['a malformed content type', text, { 'content-type': 'json;;' }],
  ['a byte-order mark', `\ufeff${text}`],
  ['indentation and CRLF', JSON.stringify(clean, null, '\t').replaceAll('\n', '\r\n')],
  ['UTF-16LE with no mark', Buffer.from(text, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ["Python's NaN", text.replace('null', 'NaN')],
  [
    "Python's -Infinity in dB",
    JSON.stringify(inUnit('db', (gain) => 10 * Math.log10(gain))).replace('null', '-Infinity'),
  ],
  ['amplitudes', inUnit('amplitude', Math.sqrt)],
  ['complex gains', inUnit('complex', (gain) => [0, -Math.sqrt(gain)])],
  ['SINR', inUnit('sinr-db', (gain) => 10 * Math.log10(2 * gain))],
  ['a user named gains', { users: ['gains', '"gains":[[9]]'], ...clean }],
  ['the binary body', joinBinary({ shape: [2, 3], config: clean.config }, packed)],
  [
    'a complex binary body',
    joinBinary(
      { shape: [2, 3], config: clean.config, gainUnit: 'complex' },
      Float32Array.of(1.5, 0, 0, 0.5, 1, 0, 0.5, 0.5, 0, 2, NaN, 0),
    ),
  ],
])('%s gives the clean answer', async (_name, body, headers = {}) => {
  const { post } = await openApp();
  const { ratesKbps, owners } = (await post('/v1/allocate', clean)).json;
  expect((await post('/v1/allocate', body, headers)).json).toMatchObject({
    owners,
    ratesKbps: ratesKbps.map((kbps) => expect.closeTo(kbps, 8)),
  });
});

test('a flat array is a row, unless the users or the cell say that it is a column', async () => {
  const { post } = await openApp();
  const shapeOf = async (url, body) =>
    ['ratesKbps', 'owners'].map(
      (
        (answer) => (key) =>
          answer[key].length
      )((await post(url, body)).json),
    );
  expect(await shapeOf('/v1/allocate', { gains: [1, 2, 3] })).toEqual([1, 3]);
  expect(await shapeOf('/v1/allocate', { gains: 2, users: 'a', accumulatedRatesKbps: 0 })).toEqual([1, 1]);
  expect(
    await shapeOf('/v1/allocate', {
      gains: [
        [1, 2],
        [3, 4],
      ],
      gainUnit: 'complex',
    }),
  ).toEqual([1, 2]);
  expect(await shapeOf('/v1/cells/a/slots', { gains: [1, 2, 3], users: [4, 5, 6], config: {} })).toEqual([3, 1]);
  expect(await shapeOf('/v1/cells/a/slots', { gains: [1, 2, 3] })).toEqual([3, 1]);
});

test.each([
  [
    {
      gains: [
        [1, 2, 3],
        [1, 2],
      ],
    },
    /gains\[1\] has 2 values, gains\[0\] has 3/,
  ],
  [{ gains: [[1], 2] }, /gains\[1\] is 2/],
  [{ gains: [[1, true]] }, /gains\[0\]\[1\] is true/],
  [{ gains: [[[1, 2]]] }, /"gainUnit": "complex"/],
  [{ gains: [[-90]] }, /"gainUnit": "db"/],
  [{ gains: [[2.5]], gainUnit: 'cqi' }, /whole number from 0 to 15/],
  ['{"gains":[[Infinity]]}', /gains\[0\]\[0\] is Infinity/],
  ['{"gains":[[1]],"config":{"powerBudget":NaN}}', /config.powerBudget is null.*NaN/],
  [{}, /gains is missing/],
  [[[1, 2]], /the body is an array/],
  [{ gain: gains }, /did you mean "gains"/],
  [{ gains, powerBudget: 2 }, /inside "config"/],
  [{ gains, config: { power: 2 } }, /did you mean "powerBudget"/],
  [{ gains, users: [{ id: 'a', wieght: 2 }, 'b'] }, /users\[0\] has no field "wieght".*"weight"/],
  [{ gains, users: [1, '1'] }, /users\[1\] has the id "1"/],
  [{ gains, users: ['a', 1.5] }, /users\[1\]/],
  [{ gains, config: { utility: { type: 'cubic' } } }, /config.utility.type must be one of sigmoid/],
  [{ gains, config: { utility: { type: 'log' } } }, /config.utility.scaleKbps is missing/],
  [
    {
      gains,
      config: {
        utility: {
          type: 'table',
          points: [
            [9, 1],
            [3, 2],
          ],
        },
      },
    },
    /points\[1\].*rates must rise/,
  ],
  [{ gains, config: { utility: { type: 'table', points: times(65, (i) => [i + 1, i]) } } }, /limit is 64/],
  [{ gains, policy: 'hindsight' }, /one of lookahead/],
  ["'{gains:[[1]]}'", /double quotes/],
  [Buffer.from('{"gains":[[1]],"users":["\xe9"]}', 'latin1'), /UTF-8/],
  [joinBinary({ shape: [2, 2] }, packed), /6 float32 values.*needs 4/],
  [joinBinary({}, packed), /needs "shape"/],
  [joinBinary({ shape: [2, 3] }, packed).subarray(0, -1), /--data-binary/],
])('case %# is refused by name', async (body, detail) => {
  const { status, headers, json } = await (await openApp()).post('/v1/allocate', body);
  expect([status, headers['content-type'].split(';')[0]]).toEqual([400, 'application/problem+json']);
  expect(json.detail).toMatch(detail);
});

test('the scanner reads exactly what JSON.parse does, or declines', () => {
  const draw = random(10);
  const number = () =>
    draw.pick([
      () => draw.log(1e-17, 1e9).toPrecision(draw.int(1, 16)),
      () => draw.log(1e-9, 1e9).toExponential(4).toUpperCase(),
      () => `-${draw.int(0, 99)}`,
      () => 'null',
      () => String(draw.int(0, 120)),
      () => (draw.log(1e-3, 1e8) * draw.pick([1, -1])).toFixed(draw.int(0, 8)),
    ])();
  let scannedCount = 0;
  for (let i = 0; i < 20_000; i++) {
    const characters = [
      ...`{"slot":1,"gains": [${times(2, () => `[${times(3, number).join(draw.pick([',', ',', ', ', ' , ']))}]`)}],"users":["a"]}`,
    ];
    if (i % 2)
      characters.splice(draw.int(0, characters.length - 1), draw.int(0, 1), draw.pick([...'0.e-+,[]n "\0', '']));
    const body = characters.join('');
    const scanned = scanMatrices(Buffer.from(body), 1, 1);
    if (!scanned || !/^\{"slot":1,"gains": ?0 ,"users":\["a"\]\}$/.test(scanned.rest)) continue;
    scannedCount++;
    const parsed = JSON.parse(body).gains;
    expect([scanned.gains[0].shape, [...scanned.gains[0].values]], body).toEqual([
      [parsed.length, parsed[0].length],
      parsed.flat().map((gain) => gain ?? NaN),
    ]);
  }
  expect(scannedCount).toBeGreaterThan(5000);
});

test('the scanner reads the densest body that it takes, and each matrix of a batch', () => {
  const row = times(2 ** 17 - 7, (n) => n % 10);
  const body = Buffer.from(`{"gains":[[${row}]]} `);
  expect(body.length).toBe(2 ** 18);
  expect(scanMatrices(body, 1, 1).gains[0].values.join()).toBe(row.join());
  const { gains: found } = scanMatrices(
    Buffer.from('{"slots":[{"gains":[[1.5,2]]},{"gains":[[3],[4]]}]}'),
    3,
    Infinity,
  );
  scanMatrices(body, 1, 1);
  expect(found.map(({ shape, values }) => `${shape}: ${values}`)).toEqual(['1,2: 1.5,2', '2,1: 3,4']);
});
