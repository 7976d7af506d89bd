import { expect, test } from 'vitest';
import { listen, startService, succeed } from '../support/service.js';

const env = { SLOTWISE_API_KEY: 'k"\\$x' };
const octave = (code) =>
  succeed(
    'octave-cli',
    ['--norc', '--no-history', '--path', 'clients/octave', '--path', 'test/integration', '--eval', code],
    { env },
  );

test('the client keeps tiny numbers, counts from 1, fails over and reports refusals', async () => {
  const [{ url }, dead] = [await startService(env), await listen()];
  expect(await octave(`client_checks('${url}', '${dead.url}'); disp('passed')`)).toBe('passed\n');
});

test('the example closes the loop in real units', async () => {
  const [ours, baseline] = (await octave(`slotwise_example('${(await startService(env)).url}')`))
    .match(/\d+\.\d+/g)
    .map(Number);
  expect(baseline).toBeGreaterThan(1);
  expect(ours).toBeGreaterThan(1.2 * baseline);
});
