import { expect, test } from 'vitest';
import { nthLeast, sortFalling } from '../../src/model/vectors.js';
import { quickLog1p, writeLogs } from '../../src/solver/logarithms.js';
import { Vessels } from '../../src/solver/rounding/water-filling.js';
import { expectNear, random, sum, times } from '../support/physics.js';

function pour(vessels, budget) {
  const set = new Vessels(vessels.length);
  vessels.forEach(({ width, floor, cap }, i) => {
    [set.widths[i], set.floors[i], set.caps[i]] = [width, floor, cap];
  });
  const out = new Float64Array(vessels.length);
  set.pour(vessels.length, budget, out);
  return [...out];
}

test('the quick ln(1 + x) agrees with the exact one at every scale', () => {
  const draw = random(5);
  for (const x of [2e-3, 1, ...times(5000, () => draw.log(1e-30, 1e200)), ...times(5000, () => draw.log(1e-4, 10))])
    expect(Math.abs(quickLog1p(x) / Math.log1p(x) - 1)).toBeLessThan(1e-11);
  expect([quickLog1p(0), quickLog1p(Infinity)]).toEqual([0, Infinity]);
});

test.each([0, 1, 9, 17, 33, 300])('%d items are sorted by falling keys, and equals keep their order', (count) => {
  const draw = random(count + 1);
  const keys = Float64Array.from(times(count + 2, () => draw.int(0, 5)));
  const items = times(count, (i) => count - 1 - i);
  expect(sortFalling([...items], keys, 2)).toEqual(items.toSorted((a, b) => keys[2 + b] - keys[2 + a]));
});

test('water-filling agrees with bisection on the level', () => {
  const draw = random(3);
  for (let i = 0; i < 500; i++) {
    const vessels = times(draw.int(1, 12), () => ({
      width: draw.log(0.1, 10),
      floor: draw.log(0.01, 10),
      cap: draw.pick([0, Infinity, draw.log(0.05, 5)]),
    }));
    const budget = draw.log(0.01, 30);
    const at = (level) => vessels.map(({ width, floor, cap }) => Math.min(cap, Math.max(0, width * (level - floor))));
    let [low, high] = [0, 1e4];
    for (let step = 0; step < 80; step++) {
      if (sum(at((low + high) / 2)) > budget) high = (low + high) / 2;
      else low = (low + high) / 2;
    }
    for (const [n, power] of pour(vessels, budget).entries()) expect(power).toBeCloseTo(at(low)[n], 9);
  }
});

test('water-filling spends the budget when the floors dwarf it', () => {
  expect(
    pour(
      [1e18, 1e18, 2e18].map((floor) => ({ width: 1, floor, cap: Infinity })),
      3,
    ),
  ).toEqual([1.5, 1.5, 0]);
});

test('the table logarithm matches Math.log', () => {
  const draw = random(4);
  const values = Float64Array.from([
    0,
    1,
    2,
    ...times(5000, () => draw.log(1e-100, 1e130)),
    ...times(5000, () => draw.log(0.5, 2)),
  ]);
  const logs = new Float64Array(values.length);
  writeLogs(values, logs);
  expect(logs[0]).toBe(-Infinity);
  for (let i = 1; i < values.length; i++) expectNear(logs[i] + 1000, Math.log(values[i]) + 1000, 3e-16);
});

test('the nth least is the one that sorting puts there, among ties and infinities', () => {
  const draw = random(4);
  for (let i = 0; i < 500; i++) {
    const values = Float64Array.from(
      times(draw.int(1, 40), () => draw.pick([draw.uniform(), draw.int(0, 2), Infinity])),
    );
    const sorted = values.toSorted();
    for (const n of times(3, () => draw.int(0, values.length - 1))) expect(nthLeast(values, n)).toBe(sorted[n]);
  }
});
