import { expect, test } from 'vitest';
import { textOf } from '../../src/cells/slot/text.js';
import { allocate } from '../../src/index.js';
import { asciiJson } from '../../src/json/ascii-json.js';
import { jsonNumbers } from '../../src/json/numbers.js';
import { random, times } from '../support/physics.js';
import { CLI, GAINS, openApp, startService } from '../support/service.js';

const LISTS = new Set(['list']);
const draw = random(7);

const NUMBERS = {
  'of any size': () => draw.log(1e-14, 1e18),
  'with few digits': () => -draw.log(1e-12, 1e16).toPrecision(draw.int(1, 17)),
  'that are powers of two, or next to one': () => 2 ** draw.int(-45, 55) * (1 + draw.int(-2, 2) * 2 ** -52),
  'next to a power of ten': () => 10 ** draw.int(-11, 16) * (1 + draw.int(-3, 3) * 2 ** -53),
  'half way between two decimals': () => 2 ** draw.int(0, 52) + draw.int(0, 63) / 64,
  'that are whole': () => Math.round(draw.log(0.1, 1e17)) * draw.pick([1, -1]),
};

test.each(Object.keys(NUMBERS))('numbers %s are written as JSON.stringify writes them', (kind) => {
  const values = times(50_000, NUMBERS[kind]);
  const isWrong = (one) => asciiJson({ one, list: [one, 0.5] }, LISTS) !== JSON.stringify({ one, list: [one, 0.5] });
  expect(values.filter(isWrong)).toEqual([]);
});

test('the usual numbers are not left to JSON.stringify', () => {
  const { writeNumber, output } = jsonNumbers();
  expect(times(10_000, () => draw.log(1e-10, 1e9)).filter((value) => writeNumber(output, value) === 0)).toEqual([]);
});

test.each([
  { list: [0, -0, NaN, Infinity, 5e-324, Number.MAX_VALUE], none: undefined, empty: { list: [] } },
  { texts: ['', 'a"b', 'a\\b', '\n', 'x'.repeat(128), 'x'.repeat(129), 'y'.repeat(200_000)], 'a"key': null },
  { nested: [[true, false, undefined], [{}], { a: { b: [] } }] },
  ...[4095, 4096, 4097].map((length) => ({
    lists: times(5, () => ({ list: times(length, () => -draw.log(1e-6, 2e-6)) })),
  })),
  { many: times(40_000, (i) => ({ id: `flow ${i}`, bits: i / 7 })) },
])('value %# is written as JSON.stringify writes it', (value) => {
  expect(asciiJson(value, LISTS) === JSON.stringify(value)).toBe(true);
});

test("a caller's text is escaped to ASCII, and reads back", () => {
  const answer = allocate({ gains: GAINS, users: [{ flows: [{ id: 'vidéo\x7f📞' }, { id: '\ud800' }] }, {}] });
  expect(textOf(answer)).toMatch(/^[ -~]+$/);
  expect(JSON.parse(textOf(answer))).toEqual(answer);
});

test('with no WebAssembly, the service answers with the same bytes', async () => {
  const body = JSON.stringify({
    gains: GAINS,
    users: [{ flows: [{ id: 'é' }] }, {}],
    config: { nr: {}, powerBudget: 90 },
  });
  const { url } = await startService({}, [process.execPath, '--no-expose-wasm', CLI]);
  const untimed = (text) => text.replace(/"micros":\d+/, '');
  const text = await (await fetch(`${url}/v1/allocate`, { method: 'POST', body })).text();
  expect(text).toContain('"grants":[{');
  expect(untimed(text)).toBe(untimed((await (await openApp()).post('/v1/allocate', body)).text));
});
