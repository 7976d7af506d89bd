import { expect } from 'vitest';
import { seededUniform } from '../../src/simulation/channels.js';

export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const times = (count, at) => Array.from({ length: count }, (_, i) => at(i));

export function random(seed) {
  const uniform = seededUniform(seed);
  return {
    uniform,
    int: (low, high) => low + Math.floor(uniform() * (high - low + 1)),
    pick: (items) => items[Math.floor(uniform() * items.length)],
    log: (low, high) => Math.exp(Math.log(low) + (Math.log(high) - Math.log(low)) * uniform()),
    exponential: () => -Math.log(uniform()),
  };
}

export function expectNear(got, expected, tolerance, label = '') {
  expect(Math.abs(got - expected), `${label} ${got} against ${expected}`).toBeLessThanOrEqual(
    tolerance * Math.abs(expected) + 1e-300,
  );
}

/** The utilities, written from their definitions. */
export function utilityOf(spec = { type: 'sigmoid', inflectionKbps: 200 }, kbps = 0) {
  if (spec.type === 'log') return Math.log1p(kbps / spec.scaleKbps);
  if (spec.type === 'logistic') {
    const sigma = (rate) => 1 / (1 + Math.exp(-(rate - spec.midpointKbps) / spec.widthKbps));
    return sigma(kbps) - sigma(0);
  }
  if (spec.type === 'table') {
    const points = [[0, 0], ...spec.points];
    const i = points.findIndex(([rate]) => rate > kbps);
    if (i < 0) return points.at(-1)[1];
    const [[x0, y0], [x1, y1]] = [points[i - 1], points[i]];
    return y0 + ((y1 - y0) * (kbps - x0)) / (x1 - x0);
  }
  const scaled = (kbps * 200) / spec.inflectionKbps;
  return scaled < 200 ? ((5 / 6) ** (1 / 3) / 25) * (scaled / 40) ** 2 : (scaled / 40 - 25 / 6) ** (1 / 3);
}

/** Checks an allocation of linear gains against the contract's physics. */
export function expectFeasible({ owners, powers, ratesKbps }, { gains, users, config = {} }) {
  const {
    powerBudget = 1,
    noisePower = 1,
    snrGapDb = 0,
    subcarrierBandwidthHz = 2e5,
    maxSpectralEfficiency = Infinity,
    slotDurationMs = 1,
  } = config;
  const carried = gains.map(() => 0);
  if (owners.length !== gains[0].length || !(sum(powers) <= powerBudget * (1 + 1e-12)))
    expect.fail(`powers ${powers} break the budget ${powerBudget}`);
  owners.forEach((k, n) => {
    const isEqual = config.powerMode !== 'equal' || Math.abs((powers[n] * owners.length) / powerBudget - 1) < 1e-12;
    if (!(k === -1 ? powers[n] === 0 : powers[n] > 0 && gains[k][n] > 0 && isEqual))
      expect.fail(`subcarrier ${n} has owner ${k} and power ${powers[n]}`);
    if (k < 0) return;
    const efficiency = Math.log1p((powers[n] * gains[k][n]) / noisePower / 10 ** (snrGapDb / 10)) / Math.LN2;
    if (config.powerMode !== 'equal' && efficiency > maxSpectralEfficiency * (1 + 1e-9))
      expect.fail(`subcarrier ${n} spends power beyond the cap`);
    carried[k] += (subcarrierBandwidthHz / 1000) * Math.min(efficiency, maxSpectralEfficiency);
  });
  carried.forEach((kbps, k) => {
    const expected = Math.min(kbps, (users?.[k].backlogBits ?? Infinity) / slotDurationMs);
    if (!(Math.abs(ratesKbps[k] - expected) <= 1e-7 * expected))
      expect.fail(`user ${k} is said to get ${ratesKbps[k]}, and gets ${expected}`);
  });
}

export function randomUtility(draw, kbps) {
  return draw.pick([
    { type: 'sigmoid', inflectionKbps: kbps },
    { type: 'log', scaleKbps: kbps },
    { type: 'logistic', midpointKbps: kbps, widthKbps: kbps * draw.log(0.01, 2) },
    {
      type: 'table',
      points: [
        [0.9 * kbps, draw.pick([0, 0.1, 0.9])],
        [kbps, 1],
        [2 * kbps, 1],
        [3 * kbps, 1.7],
      ],
    },
  ]);
}

/**
 * The best utility of a tiny window, over every owner and a grid of power splits. No plan beats it by more than the
 * grid's error.
 */
export function bruteForce(window, { powerBudget, powerMode }, users, steps = 12) {
  const optionsOf = (gains) => {
    const walk = (n, left, rates) => {
      if (n === gains[0].length) return [rates];
      const shares =
        powerMode === 'equal'
          ? [steps / gains[0].length]
          : n + 1 === gains[0].length
            ? [left]
            : times(left + 1, (i) => i);
      return shares.flatMap((share) =>
        gains.flatMap((row, k) =>
          walk(
            n + 1,
            left - share,
            rates.with(k, rates[k] + 200 * Math.log2(1 + (row[n] * powerBudget * share) / steps)),
          ),
        ),
      );
    };
    return walk(
      0,
      steps,
      gains.map(() => 0),
    );
  };
  const options = window.map(optionsOf);
  const best = (t, totals) =>
    t === window.length
      ? sum(totals.map((total, k) => (users[k].weight ?? 1) * utilityOf(users[k].utility, total / window.length)))
      : options[t].reduce(
          (most, rates) =>
            Math.max(
              most,
              best(
                t + 1,
                totals.map((total, k) => total + rates[k]),
              ),
            ),
          0,
        );
  return best(
    0,
    users.map(() => 0),
  );
}
