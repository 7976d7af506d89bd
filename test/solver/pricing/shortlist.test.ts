import { expect, test } from 'vitest';
import { KnownSlot } from '../../../src/solver/pricing/known-slot.js';
import { Shortlist } from '../../../src/solver/pricing/shortlist.js';
import { Contests } from '../../../src/solver/pricing/supply.js';
import { random, times } from '../../support/physics.js';

const [USERS, SUBCARRIERS] = [24, 60];
const LINK = { kbpsPerNat: 1, maxNats: Infinity, equalPower: false, ownBudgets: false };

test.each([1, 2, 3])('a slot that has been offered other prices sells just what a new one does, on seed %d', (seed) => {
  const draw = random(seed);
  const snr = Float64Array.from(times(USERS * SUBCARRIERS, draw.exponential));
  const used = new KnownSlot(snr, USERS, LINK, 1);
  let prices = times(USERS, () => 0.2);
  let dryOffers = 0;
  for (let offer = 0; offer < 200; offer++) {
    // Small steps, leaps, and users that leave and come back.
    prices = prices.map((price) => (draw.uniform() < 0.02 ? draw.log(0.05, 0.4) : price * draw.log(0.95, 1.05)));
    const terms = {
      ratePrices: Float64Array.from(prices, (price, k) => ((k + (offer >> 3)) % 5 ? price : 0)),
      powerPrices: new Float64Array(USERS).fill(1),
      tolls: Float64Array.from(prices, (_, k) => ((k % 3) - 1) * 1e-3),
    };
    const [kept, fresh] = [used, new KnownSlot(snr, USERS, LINK, 1)].map((slot) => {
      slot.offer(terms, 0.04, new Contests(SUBCARRIERS, snr.length, 0));
      return [[...slot.leaders], [...slot.nats], [...slot.powers]];
    });
    expect(kept).toEqual(fresh);
    dryOffers += Number(fresh[0].filter((leader) => leader < 0).length > SUBCARRIERS / 4);
  }
  expect(dryOffers).toBeGreaterThan(100);
});

test('a shortlist holds the users that are near to powering a subcarrier, and is made again when one passes it', () => {
  const list = new Shortlist(Float64Array.of(0.1, -0.1, -1, -5), 2);
  const cover = (...logLevels) => {
    list.cover(Float64Array.from(logLevels), Int32Array.of(0, 1), 2);
    return times(2, (n) => [...list.users.subarray(list.starts[n], list.starts[n + 1])]);
  };
  expect(cover(0, 0)).toEqual([[0, 1], []]);
  expect(cover(1.1, -1)).toEqual([[0], [0]]);
});
