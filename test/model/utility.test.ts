import { expect, test } from 'vitest';
import { userDemand } from '../../src/cells/exchanges/price-exchange.js';
import { curveOf, tangentKbps } from '../../src/model/utility.js';
import { expectNear, random, randomUtility, times, utilityOf } from '../support/physics.js';

test("the paper's curve is smooth at 200 kbit/s, and U(S)/S peaks at 250", () => {
  const curve = curveOf({ type: 'sigmoid', inflectionKbps: 200 });
  expectNear(curve.value(200 - 1e-9), curve.value(200), 1e-9);
  expectNear(curve.slope(200 - 1e-9), curve.slope(200), 1e-9);
  expectNear(tangentKbps(curve), 250, 1e-12);
});

test('every curve equals its definition', () => {
  const draw = random(1);
  for (let i = 0; i < 400; i++) {
    const spec = randomUtility(draw, 300);
    const kbps = draw.log(1, 3000);
    expect(curveOf(spec).value(kbps)).toBeCloseTo(utilityOf(spec, kbps), 10);
  }
});

test('demand (14) and λ̄ agree with a search over rates', () => {
  const draw = random(2);
  for (let i = 0; i < 300; i++) {
    const user = { utility: randomUtility(draw, 300), weight: draw.log(0.3, 3) };
    const accumulatedKbps = draw.pick([0, draw.log(10, 800)]);
    const gain = (kbps) =>
      user.weight * (utilityOf(user.utility, accumulatedKbps + kbps) - utilityOf(user.utility, accumulatedKbps));
    const rates = times(6000, (step) => 1e-3 * 1.003 ** step);
    const { maxRatePrice } = userDemand(user, { ratePrice: 1, accumulatedKbps });
    const steepest = Math.max(...rates.map((kbps) => gain(kbps) / kbps));
    if (steepest < 1e-6) continue;
    expectNear(maxRatePrice, steepest, 0.01, JSON.stringify(user));
    const ratePrice = maxRatePrice * draw.log(0.05, 0.99);
    const { demandKbps } = userDemand(user, { ratePrice, accumulatedKbps });
    expect(gain(demandKbps) - ratePrice * demandKbps).toBeGreaterThanOrEqual(
      Math.max(...rates.map((kbps) => gain(kbps) - ratePrice * kbps)) - 1e-5,
    );
  }
});
