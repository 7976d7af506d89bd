import { expect, test } from 'vitest';
import { generateSlots, PAPER_CHANNEL, plan } from '../../src/index.js';
import { bruteForce, expectNear, random, randomUtility, sum, times } from '../support/physics.js';

test('both bounds are above brute force on tiny cells, and hindsight is near it', () => {
  const draw = random(9);
  const ratios = times(120, () => {
    const users = times(draw.int(2, 3), () => ({
      weight: draw.log(0.5, 2),
      utility: randomUtility(draw, draw.log(150, 500)),
    }));
    const gains = times(2, () => users.map(() => times(2, draw.exponential)));
    const config = { powerBudget: draw.log(0.5, 12), powerMode: draw.pick(['adaptive', 'equal']) };
    const best = bruteForce(gains, config, users);
    const { utility, upperBound, dualBound } = plan({ gains, users, config });
    expect(upperBound).toBeGreaterThanOrEqual(best);
    expect(dualBound).toBeGreaterThanOrEqual(upperBound);
    return { best, utility, upperBound, dualBound };
  });
  const total = (key) => sum(ratios.map((each) => each[key]));
  expect(total('utility')).toBeGreaterThan(0.975 * total('best'));
  expect(total('upperBound')).toBeLessThan(0.95 * total('dualBound'));
});

test('one user with a concave utility has no gap, and a closed form', () => {
  const { utility, dualBound } = plan({
    gains: [[[1, 1]], [[3, 3]]],
    config: { powerBudget: 2, utility: { type: 'log', scaleKbps: 100 } },
  });
  expectNear(utility, Math.log(1 + (400 + 800) / 2 / 100), 1e-9);
  expectNear(dualBound, utility, 1e-4);
});

test.each([0.1, 0.25, 0.5, 0.9, 1.4, 3])(
  "hindsight is within 3% of upperBound on the paper's cell at P = %d",
  (powerBudget) => {
    const gains = [...generateSlots({ ...PAPER_CHANNEL, seed: 31 }, 10)];
    const { utility, upperBound } = plan({ gains, config: { powerBudget } });
    expect(utility).toBeGreaterThan(0.97 * upperBound);
    expect(utility).toBeLessThanOrEqual(upperBound);
  },
);

test('a smaller budget gives a looser bound that is still true', () => {
  const request = { gains: [...generateSlots({ ...PAPER_CHANNEL, seed: 32 }, 10)], config: { powerBudget: 0.6 } };
  const [hasty, full] = [plan({ ...request, bound: { budget: 1 } }), plan(request)];
  expect(hasty.solver.boxes).toBeLessThan(full.solver.boxes);
  expect(hasty.upperBound).toBeGreaterThan(full.upperBound);
});
