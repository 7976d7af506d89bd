import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { GAINS as gains, scratchFolder, startService, succeed } from '../support/service.js';

const CONSUMER = `
import { allocate, Scheduler, type SlotAnswer, SlotwiseClient } from 'slotwise';
const answer: SlotAnswer = new Scheduler({ powerBudget: 40 }).slot({ gains: ${JSON.stringify(gains)} });
// @ts-expect-error The types must know the policies.
const wrong = () => allocate({ gains: [[1]], policy: 'greedy' });
const remote = await new SlotwiseClient(process.argv[2]).allocate({ gains: [[1]], users: [{ id: 'a', utility: { type: 'log', scaleKbps: 9 } }] });
console.log(answer.owners.join(), remote.owners.join(), typeof wrong);
`;

/** A repository of the work tree as it stands, with nothing built. */
async function freshRepository() {
  const cwd = scratchFolder();
  const files = (await succeed('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])).split('\0');
  for (const file of files.filter((name) => existsSync(name))) cpSync(file, join(cwd, file));
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-qm', 'test'],
  ])
    await succeed('git', args, { cwd });
  return cwd;
}

const SOURCES = {
  async 'a tarball'(folder) {
    await succeed('npm', ['pack', '--pack-destination', folder]);
    return join(folder, `slotwise-${(await import('../../package.json')).version}.tgz`);
  },
  'a git URL': async () => `git+file://${await freshRepository()}`,
};

test.each(Object.keys(SOURCES))(
  'installed from %s, the command serves everything and the library has its types',
  async (source) => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'package.json'), '{"type": "module"}');
    // A dependency that needs a later Node fails this. light-my-request is held at 6.6, since later ones bring such a cookie.
    await succeed('npm', ['install', '--no-audit', '--no-fund', '--engine-strict', await SOURCES[source](cwd)], {
      cwd,
    });
    const { url } = await startService({}, [join(cwd, 'node_modules/.bin/slotwise')], cwd);
    const post = async (path, body) => (await fetch(url + path, { method: 'POST', body: JSON.stringify(body) })).json();
    expect((await post('/v1/cells/a/slots', { gains, config: { powerBudget: 40 } })).owners).toEqual([0, 1, 0]);
    expect((await post('/v1/plan', { gains: [gains, gains] })).slots).toHaveLength(2);
    for (const path of [
      '/',
      '/dashboard/main.js',
      '/dashboard/echarts.js',
      '/docs',
      '/docs/static/swagger-ui-bundle.js',
    ])
      expect((await fetch(url + path)).status, path).toBe(200);

    writeFileSync(join(cwd, 'use.ts'), CONSUMER);
    const flags = [
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      '--types',
      'node',
      '--typeRoots',
      resolve('node_modules/@types'),
    ];
    await succeed(resolve('node_modules/.bin/tsc'), [...flags, 'use.ts'], { cwd });
    expect(await succeed(process.execPath, ['use.js', url], { cwd })).toBe('0,1,0 0 function\n');
  },
);

test('the price exchange example runs with its users in another process', async () => {
  const lines = (await succeed('npm', ['run', '-s', 'example:exchange', '--', (await startService()).url]))
    .trim()
    .split('\n');
  expect(lines).toHaveLength(4);
  for (const line of lines) expect(Number(/: ([\d.]+) per window/.exec(line)[1])).toBeGreaterThan(10);
});
