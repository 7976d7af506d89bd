import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { listen, scratchFolder, startService, succeed } from '../support/service.js';

const env = { SLOTWISE_API_KEY: 'k"\\$x' };
const PATHS = ['clients/octave', 'test/integration', 'test/integration/matlab'].flatMap((path) => ['--path', path]);
const octave = (code, more = {}) =>
  succeed('octave-cli', ['--norc', '--no-history', ...PATHS, '--eval', code], { env: { ...env, ...more } });

test.each(['java', 'curl'])('over %s, the client passes its checks', async (transport) => {
  const [{ url }, dead] = [await startService(env), await listen()];
  // Under MATLAB's library path, curl warns like this before every answer.
  const folder = scratchFolder();
  const script =
    '#!/bin/sh\necho "curl: libcurl.so.4: no version information available" >&2\nexec /usr/bin/curl "$@"\n';
  writeFileSync(`${folder}/curl`, script, { mode: 0o755 });
  const code = `client_checks('${url}', '${dead.url}', '${transport}'); disp('passed')`;
  expect(await octave(code, { PATH: `${folder}:${process.env.PATH}` })).toBe('passed\n');
});

test('cells share one connection, and open another when it is closed under them', async () => {
  const { port } = new URL((await startService(env)).url);
  let connections = 0;
  const relay = await listen((near) => {
    const isFirst = connections++ === 0;
    const far = connect(Number(port), '127.0.0.1');
    near.on('error', () => far.destroy()).pipe(far);
    far.on('data', (chunk) => (isFirst && String(chunk).includes('"slot":5') ? near.end(chunk) : near.write(chunk)));
  });
  const code = `radios = {slotwise_cell('${relay.url}', 1), slotwise_cell('${relay.url}', 2, struct(), 'retrySeconds', 0)};
    for t = 1:10, for i = 1:2, [answer, radios{i}] = slotwise_slot(radios{i}, [1, 2]); end, end, disp(answer.slot)`;
  expect([await octave(code), connections]).toEqual(['10\n', 2]);
});

test('an answer may come in chunks', async () => {
  const chunks = ['{"detail":"caf', 'é"}'].map((text) => `${Buffer.byteLength(text).toString(16)}\r\n${text}\r\n`);
  const { url } = await listen((socket) =>
    socket.once('data', () =>
      socket.end(`HTTP/1.1 400 No\r\nTransfer-Encoding: chunked\r\n\r\n${chunks.join('')}0\r\n\r\n`),
    ),
  );
  expect(await octave(`try, slotwise_cell('${url}', 1); catch failure, disp(failure.message); end`)).toBe('café\n');
});

test('the example closes the loop in real units', async () => {
  const [ours, baseline] = (await octave(`slotwise_example('${(await startService(env)).url}')`))
    .match(/\d+\.\d+/g)
    .map(Number);
  expect(baseline).toBeGreaterThan(1);
  expect(ours).toBeGreaterThan(1.2 * baseline);
});
