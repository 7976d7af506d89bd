import { expect, test } from 'vitest';
import { allocate, Scheduler } from '../../src/index.js';
import { random, sum, times } from '../support/physics.js';

const CONFIG = { powerMode: 'equal', slotDurationMs: 0.5, nr: { prbsPerSubcarrier: 50 } };
const grantAt = (gains, more = {}) =>
  allocate({ config: CONFIG, gainUnit: 'sinr-db', gains: [gains], ...more }).grants[0];

/** The bits that arrive in each slot, as a share of what an exact report would bring. A block fails above the true MCS. */
function deliver(slots, reportDb, trueDb, ackSlots = 4) {
  const [scheduler, outcomes] = [new Scheduler(CONFIG), []];
  return times(slots, (slot) => {
    const acks = outcomes[slot - ackSlots] ?? [];
    const [grant] = scheduler.slot({ gainUnit: 'sinr-db', gains: [[reportDb(slot)]], users: [{ acks }] }).grants;
    const best = grantAt([trueDb(slot)]);
    outcomes.push(grant && [grant.mcs <= best?.mcs]);
    return outcomes[slot]?.[0] ? grant.bits / best.bits : 0;
  });
}
const mean = (values) => sum(values) / values.length;

test('a long spell at the top MCS winds nothing up', () => {
  const db = (slot) => (slot < 1000 ? 32 : 7);
  expect(deliver(1010, db, db)[1000]).toBe(1);
});

test('a long spell of failures at MCS 0 winds nothing down, and the grants go on', () => {
  const shares = deliver(
    1300,
    () => 0,
    (slot) => (slot < 1000 ? -25 : 0),
  );
  expect(Math.min(...shares.slice(1000, 1050))).toBeGreaterThan(0);
  expect(Math.max(...shares.slice(1000))).toBe(1);
});

test.each([4, 50, 100])('acks that come %d slots late keep most of the rate', (ackSlots) => {
  const draw = random(ackSlots);
  expect(
    mean(
      deliver(
        4000,
        () => 11,
        () => 9.5 + draw.uniform(),
        ackSlots,
      ).slice(2000),
    ),
  ).toBeGreaterThan(0.78);
});

test('acks correct a report that is 25 dB too high', () => {
  const draw = random(1);
  expect(
    mean(
      deliver(
        1500,
        () => 23,
        () => draw.uniform() - 2,
      ).slice(700),
    ),
  ).toBeGreaterThan(0.75);
});

test('CQI 1 gets MCS 0, whatever has failed', () => {
  expect(
    allocate({ config: CONFIG, gainUnit: 'cqi', gains: [[1]], users: [{ acks: times(20, () => false) }] }).grants,
  ).toMatchObject([{ mcs: 0 }]);
});

test.each([
  // 64QAM: (6 + 1)/2 = 3.5 bits, which reaches MCS 20's 3.32.
  [[35, 0], 20],
  // 64QAM would give (6 + 2·0.5)/3 = 2.33, below its lowest MCS. 16QAM gives (4 + 1)/3 = 1.67, which reaches MCS 11's 1.48.
  [[35, -3.82, -3.82], 11],
])('in a block of %j dB, a subcarrier counts for no more than the modulation carries', (gains, mcs) => {
  // A slice that must have the whole band keeps the weak subcarriers in the block.
  const config = { ...CONFIG, slices: { all: { minShare: 1 } } };
  expect(grantAt(gains, { config, users: [{ slice: 'all' }] })).toMatchObject({ prbs: 50 * gains.length, mcs });
});

test.each([{}, { contiguous: true }, { direction: 'uplink', contiguous: true }])(
  'under %j a lone packet gets one grant that holds it',
  (rules) => {
    const draw = random(2);
    for (let i = 0; i < 200; i++) {
      const [cqi, backlogBits] = [draw.int(4, 15), draw.int(100, 2500)];
      const request = {
        config: { powerMode: 'equal', nr: {}, ...rules },
        gainUnit: 'cqi',
        gains: [times(60, () => cqi)],
        users: [{ backlogBits }],
      };
      const [{ bits, prbs }] = allocate(request).grants;
      expect(bits).toBeGreaterThanOrEqual(backlogBits);
      if (prbs > 1 && !rules.direction)
        expect(allocate({ ...request, gains: [times(prbs - 1, () => cqi)] }).grants[0].bits).toBeLessThanOrEqual(
          backlogBits,
        );
    }
  },
);
