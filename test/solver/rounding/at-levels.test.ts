import { expect, test } from 'vitest';
import { chooseOwners } from '../../../src/solver/rounding/at-levels.js';
import { withScratch } from '../../../src/solver/scratch.js';
import { random, times } from '../../support/physics.js';

test('pruning never changes who wins a subcarrier', () => {
  for (let seed = 0; seed < 200; seed++) {
    const draw = random(seed);
    const [userCount, subcarrierCount, scale] = [draw.int(1, 20), draw.int(1, 60), draw.log(0.01, 100)];
    const link = { equalPower: seed % 3 === 0, maxNats: draw.pick([Infinity, 1.5]) };
    const snr = Float64Array.from(
      times(userCount * subcarrierCount, () => draw.pick([0, 1, 1, 1]) * scale * draw.exponential()),
    );
    const prices = Float64Array.from(times(userCount, () => draw.pick([0, 1, 1]) * draw.log(0.5, 2)));
    const levels = prices.map((price) => price * draw.log(1, 2));
    const bid = (k, gain) => {
      const power = link.equalPower ? 1 : Math.min(Math.max(0, levels[k] - 1 / gain), Math.expm1(link.maxNats) / gain);
      return (
        prices[k] * (Math.min(link.maxNats, Math.log1p(power * gain)) - (link.equalPower ? 0 : power / levels[k])) || 0
      );
    };
    const expected = times(subcarrierCount, (n) => {
      const bids = times(userCount, (k) => bid(k, snr[n * userCount + k]));
      return Math.max(...bids) > 0 ? bids.indexOf(Math.max(...bids)) : -1;
    });
    const owners = [];
    withScratch(() => chooseOwners({ snr, owners, userCount, subcarrierCount, link }, prices, levels));
    expect(owners, `seed ${seed}`).toEqual(expected);
  }
});
