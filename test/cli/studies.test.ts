import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { expectNear, times } from '../support/physics.js';
import { CLI, run, scratchFolder, startService, succeed } from '../support/service.js';

const slotwise = (args, cwd = undefined) => succeed(process.execPath, [CLI, ...args], { cwd });

test('compare gives the same results in process and against a service, and saves them', async () => {
  const folder = scratchFolder();
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  const args = [
    'compare',
    '--policies',
    'lookahead,dis-prediction,hindsight',
    '--users',
    '4',
    '--subcarriers',
    '12',
    '--windows',
    '4',
    '--spread-db',
    '6',
  ];
  expect(await slotwise([...args, '--json', 'a.json', '--csv', 'a.csv', '--svg', 'a.svg'], folder)).toMatch(
    /\| lookahead +\| +[\d.]+ ± [\d.]+ \| +[\d.]+% /,
  );
  await slotwise([...args, '--json', 'b.json', '--url', (await startService()).url], folder);
  const [local, remote] = ['a.json', 'b.json'].map((name) => JSON.parse(read(name)).results);
  expect(remote.map(({ windowUtilities }) => windowUtilities)).toEqual(
    local.map(({ windowUtilities }) => windowUtilities),
  );
  expect(parse(read('a.csv'), { columns: true, cast: true })[0]).toMatchObject({
    policy: 'lookahead',
    utility: local[0].utility.mean,
  });
  expect(read('a.svg')).toMatch(/^<svg.*hindsight/s);
});

test('compare first says what it read, and plays calls over a trace', async () => {
  const folder = scratchFolder();
  // Two calls of 800 kbit/s: one has ample room, and the other could have at most 500.
  const rows = times(250, (t) => `${t},near,20\n${t},far,-10\n`).join('');
  writeFileSync(join(folder, 'a.csv'), `slot,user,SINR (dB)\n${rows}`);
  const flags = '--subcarriers 12 --hold 10 --calls fixed --seconds 1 --warm-up-seconds 1 --json a.json'.split(' ');
  const { stdout, stderr } = await run(process.execPath, [CLI, 'compare', 'a.csv', ...flags], { cwd: folder });
  expect((stderr + stdout).split('\n')[0]).toMatch(/slots.*2 users.*12 subcarriers.*SINR \(dB\).*sinr-db.*-10.*20/);
  const { results } = JSON.parse(readFileSync(join(folder, 'a.json'), 'utf8'));
  expect(results[0]).toMatchObject({ policy: 'lookahead', calls: 2, goodCalls: 1, brokenCalls: 1 });
  expect(results.at(-1)).toMatchObject({ policy: 'm-lwdf', isBehindAdmission: true, goodCalls: 1, brokenCalls: 1 });
});

test('capacity is the most calls at which nine in ten are on time', async () => {
  const folder = scratchFolder();
  const flags = '--policies round-robin --calls fixed --counts 1,2,12 --spread-db 0 --seconds 1 --warm-up-seconds 1';
  const table = await slotwise(['capacity', ...flags.split(' '), '--svg', 'a.svg'], folder);
  expect(table).toMatch(/round-robin.*\| +2 \|/);
  expect(readFileSync(join(folder, 'a.svg'), 'utf8')).toMatch(/^<svg.*round-robin/s);
});

test.each([
  [['compare', '--policies', 'greedy'], /"greedy" is not one of lookahead/],
  [['compare', '--config', '{"powerBudjet":1}'], /--config.*powerBudget/],
  [['compare', 'missing.csv'], /no file or folder missing.csv/],
  [['compare', 'trace.csv', '--csv', 'trace.csv'], /already an input/],
  [['compare', 'trace.csv', '--users', '3'], /--users applies only to a generated channel/],
  [['optimum', '--users', '10', '--subcarriers', '100'], /10\^333 states/],
])('%j is refused', async (args, message) => {
  expect(await run(process.execPath, [CLI, ...args])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
});

test('reproduce writes every figure, and (20) agrees with simulation', async () => {
  const folder = scratchFolder();
  await slotwise(['reproduce', '--out', folder, '--windows', '3']);
  expect(readdirSync(folder).sort()).toEqual(
    ['1', '3-printed', '3', '4', '5', '6', '7'].flatMap((name) => [`figure-${name}.csv`, `figure-${name}.svg`]),
  );
  const rows = parse(readFileSync(join(folder, 'figure-6.csv')), { cast: true });
  const at = (series) => rows.find(([name, ratio]) => name === series && ratio === 1.2)[2];
  expectNear(at('user 2, exact'), at('user 2, simulated'), 0.03);
});

test('--version is that of the package', async () => {
  expect((await slotwise(['--version'])).trim()).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
});
