import { expect, test } from 'vitest';
import { solveDynamicProgramme } from '../../../src/index.js';
import { gapToOptimum } from '../../../src/simulation/comparisons/optimum.js';
import { expectNear, sum, times, utilityOf } from '../../support/physics.js';

const cell = {
  subcarrierCount: 2,
  windowSlots: 3,
  subcarrierBandwidthHz: 2e5,
  efficiencies: [1, 3],
  transitions: [
    [0.8, 0.2],
    [0.4, 0.6],
  ],
  initial: [0.7, 0.3],
  efficiencyStep: 1,
  powerMode: 'equal',
  utilities: [
    (kbps) => utilityOf({ type: 'sigmoid', inflectionKbps: 500 }, kbps),
    (kbps) => 1.3 * utilityOf({ type: 'sigmoid', inflectionKbps: 600 }, kbps),
  ],
};

test('it equals a plain search of the tree of channels and owners', () => {
  const states = times(16, (bits) => times(4, (link) => (bits >> link) & 1));
  const value = (slot, chanceOf, rates) => {
    if (slot === 3) return sum(rates.map((kbps, k) => cell.utilities[k](kbps)));
    return sum(
      states.map((state) => {
        const outcomes = times(4, (owners) => {
          const after = rates.map(
            (kbps, k) =>
              kbps +
              sum(times(2, (n) => (((owners >> n) & 1) === k ? (200 * cell.efficiencies[state[2 * n + k]]) / 3 : 0))),
          );
          return value(slot + 1, (link, to) => cell.transitions[state[link]][to], after);
        });
        return state.reduce((chance, level, link) => chance * chanceOf(link, level), 1) * Math.max(...outcomes);
      }),
    );
  };
  expectNear(
    solveDynamicProgramme(cell).utility,
    value(0, (_, level) => cell.initial[level], [0, 0]),
    1e-12,
  );
});

test('with adaptive power and a fine step, one user in one slot gets water-filling', () => {
  const alone = {
    ...cell,
    windowSlots: 1,
    initial: [0.5, 0.5],
    powerMode: 'adaptive',
    efficiencyStep: 0.005,
    utilities: [(kbps) => kbps],
  };
  const level = (2 + 1 + 1 / 7) / 2;
  expectNear(solveDynamicProgramme(alone).utility, (200 * (2 + 6 + 2 * Math.log2(7 * level * level))) / 4, 2e-3);
});

test('a large state space is refused with its size', () => {
  expect(() => solveDynamicProgramme({ ...cell, subcarrierCount: 100 })).toThrow(/about 10\^66 states.*20,000,000/);
  expect(() => solveDynamicProgramme({ ...cell, initial: [0.5, 0.6] })).toThrow(/add up to 1/);
});

test('no policy beats the optimum, and none comes nearer than lookahead', async () => {
  const tiny = {
    users: 3,
    subcarriers: 1,
    windowSlots: 6,
    levels: [1, 2, 4],
    persistence: 0.6,
    step: 1,
    powerMode: 'equal',
    inflectionKbps: 250,
  };
  const { optimum, results } = await gapToOptimum(tiny, 2500, 7);
  for (const { utility } of results) expect(utility.mean).toBeLessThan(optimum.utility + 2 * utility.margin);
  expect(results[0].utility.mean).toBe(Math.max(...results.map(({ utility }) => utility.mean)));
  expect(results[0].utility.mean).toBeGreaterThan(0.98 * optimum.utility);
});
