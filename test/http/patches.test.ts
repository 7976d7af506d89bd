import { expect, test } from 'vitest';
import { expectNear, sum } from '../support/physics.js';
import { GAINS, openApp } from '../support/service.js';

test('a patch merges, holds from the next slot, keeps S, and allows another N', async () => {
  const { post, send } = await openApp();
  await send('PUT', '/v1/cells/a', { powerBudget: 9, policy: 'max-rate', slices: { a: { minShare: 0.2 }, b: {} } });
  const { accumulatedRatesKbps } = (await post('/v1/cells/a/slots', { gains: GAINS })).json;
  const { json } = await send('PATCH', '/v1/cells/a', {
    powerBudget: 2,
    policy: null,
    slices: { a: { maxShare: 0.5 }, b: null },
  });
  expect(json).toMatchObject({ nextSlot: 1, accumulatedRatesKbps, config: { policy: 'lookahead' } });
  expect(json.config.slices).toEqual({ a: { minShare: 0.2, maxShare: 0.5 } });
  const next = (
    await post('/v1/cells/a/slots', {
      gains: [
        [1, 2],
        [2, 1],
      ],
    })
  ).json;
  expectNear(sum(next.powers), 2, 1e-9);
  expectNear(next.accumulatedRatesKbps[0], accumulatedRatesKbps[0] + next.ratesKbps[0] / 10, 1e-9);
  expect((await post('/v1/cells/a/slots', { gains: GAINS })).status).toBe(409);
});

test.each([
  [{ windowSlots: 5 }, 409, /PUT/],
  [{ direction: 'uplink' }, 409, /PUT/],
  [{ powerBudjet: null }, 400, /powerBudget/],
  [{ powerBudget: 3, slices: { a: { minShare: 0.6 }, b: { minShare: 0.6 } } }, 400, /minShare/],
  [[], 400, /object/],
])('the patch %j is refused, and changes nothing', async (patch, status, message) => {
  const { send } = await openApp();
  const { json: before } = await send('PUT', '/v1/cells/a', {});
  expect((await send('PATCH', '/v1/cells/a', patch)).json).toMatchObject({
    status,
    detail: expect.stringMatching(message),
  });
  expect((await send('GET', '/v1/cells/a')).json).toEqual(before);
});
