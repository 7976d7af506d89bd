import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { listPolicies } from '../src/index.js';

/** From the bottom up. A file imports from its own folder and from earlier rows. */
const LAYERS = [
  ['version.ts', 'model', 'json'],
  ['solver'],
  ['planning'],
  ['policies'],
  ['cells'],
  ['api'],
  ['library', 'http', 'traces'],
  ['simulation'],
  ['load', 'dashboard', 'index.ts'],
  ['emulation'],
  ['cli'],
];
const PURE = ['model', 'solver', 'planning', 'policies'];

const topOf = (path) => relative('src', path).split(/[\\/]/)[0];
const rankOf = (top) => LAYERS.findIndex((row) => row.includes(top));

function faultsOf(path, text) {
  const top = topOf(path);
  if (rankOf(top) < 0) return [`${path} is in no layer`];
  const faults = [...text.matchAll(/(?:from |import ?\(?)'([^']+)'/g)].flatMap(([, name]) => {
    if (!name.startsWith('.')) return PURE.includes(top) ? [`${path} imports ${name}`] : [];
    const target = topOf(join(dirname(path), name.replace(/\.js$/, '.ts')));
    return target === top || rankOf(target) < rankOf(top) ? [] : [`${path} imports ${target}`];
  });
  return PURE.includes(top) && /performance\.now|Date\.now|Math\.random/.test(text)
    ? [...faults, `${path} is not reproducible`]
    : faults;
}

test('imports point one way', () => {
  const files = readdirSync('src', { recursive: true }).filter((name) => name.endsWith('.ts'));
  expect(files.flatMap((name) => faultsOf(join('src', name), readFileSync(join('src', name), 'utf8')))).toEqual([]);
});

test.each([
  ['src/library/a.ts', "import { x } from '../http/app.js';"],
  ['src/http/routes/a.ts', "await import('../../simulation/demo.js')"],
  ['src/solver/a.ts', "import type { z } from 'zod';"],
  ['src/utils/a.ts', ''],
])('a wrong import in %s is caught', (path, text) => {
  expect(faultsOf(path, text)).toHaveLength(1);
});

test('each file in policies/ is a policy, one of their two interfaces or their table', () => {
  const expected = ['policy', 'plugin', 'table', ...listPolicies().map(({ id }) => id)];
  expect(readdirSync('src/policies').sort()).toEqual(expected.map((name) => `${name}.ts`).sort());
});
