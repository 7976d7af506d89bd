import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { buildNs3, run } from '../support/service.js';
import { breaksOf, readSurface } from '../surface/read.mjs';

const recorded = (ending) =>
  readdirSync('test/surface/releases')
    .filter((name) => name.endsWith(ending))
    .map((name) => `test/surface/releases/${name}`);
let now = {};

beforeAll(async () => {
  await buildNs3();
  now = await readSurface(resolve('.'));
});

test.each(recorded('.json'))('all that %s offered is still there', (path) => {
  expect(breaksOf(JSON.parse(readFileSync(path, 'utf8')), now)).toEqual([]);
});

test.each(recorded('.ts'))('%s still compiles', async (path) => {
  const flags = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  expect(await run('node_modules/.bin/tsc', [...flags, path])).toMatchObject({ code: 0, stdout: '' });
});

test('a loss, a new demand and a tighter limit are each noticed', () => {
  const broken = {
    offered: now.offered.filter((fact) => fact !== 'variable PORT'),
    demanded: [...now.demanded, 'in SlotRequest: needs slot'],
    limits: { ...now.limits, 'in Config.fairness: number maximum': 0.5 },
  };
  expect(breaksOf(now, broken)).toEqual([
    'gone: variable PORT',
    'new: in SlotRequest: needs slot',
    'tighter: in Config.fairness: number maximum',
  ]);
});
