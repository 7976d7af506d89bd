import { statSync, truncateSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchFolder, succeed } from '../support/service.js';
import { FORTRAN, gainsOf, openPaths, slotsOf, TRACE } from '../support/traces.js';

const axes = ['user', 'subcarrier', 'slot'];

function folderReader() {
  const cwd = scratchFolder();
  return {
    cwd,
    read: async (name, options = {}) => gainsOf(await slotsOf(await openPaths([`${cwd}/${name}`], options))),
  };
}

test('archives and half floats, as NumPy saves them', async () => {
  const { cwd, read } = folderReader();
  const script = `
import numpy as np
h = np.array(${JSON.stringify(TRACE)})
np.save('half.npy', h.astype('f2')); np.savez('plain.npz', H=h, fc=3.5e9, note='text', seed=[1]); np.savez_compressed('two.npz', H=h, other=2 * h)
np.savez_compressed('large.npz', H=np.ones((100, 100, 100)))`;
  await succeed('/usr/bin/python3', ['-c', script], { cwd });
  expect([await read('half.npy'), await read('plain.npz'), await read('two.npz', { column: 'H' })]).toEqual([
    TRACE,
    TRACE,
    TRACE,
  ]);
  await expect(read('two.npz')).rejects.toThrow(/"H", "other".*--column/);
  await expect(read('large.npz', { maxUnpackedMib: 1 })).rejects.toThrow(/limit of 1 MiB.*--max-unpacked-mib/);
});

test('MAT-files, as Octave saves them', async () => {
  const { cwd, read } = folderReader();
  const script = `H = permute(reshape([${FORTRAN}], 3, 2, 3), [2, 3, 1]); note = 'text'; fc = 3.5e9;
    save -v6 plain.mat H note fc; save -v7 packed.mat H note fc; H = single(H * 1i); save -v7 complex.mat H`;
  await succeed('octave-cli', ['--norc', '--no-history', '--eval', script], { cwd });
  expect([await read('plain.mat', { axes }), await read('packed.mat', { axes })]).toEqual([TRACE, TRACE]);
  expect((await read('complex.mat', { axes }))[2][1][0]).toEqual([0, TRACE[2][1][0]]);
  await expect(read('plain.mat')).rejects.toThrow(/--axes/);
  truncateSync(`${cwd}/packed.mat`, statSync(`${cwd}/packed.mat`).size - 9);
  await expect(read('packed.mat', { axes })).rejects.toThrow(/cut off/);
  writeFileSync(`${cwd}/new.mat`, `${'MATLAB 7.3 MAT-file'.padEnd(124)}\0\x02IM`);
  await expect(read('new.mat')).rejects.toThrow(/-v7/);
});
