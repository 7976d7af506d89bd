import { expect, test } from 'vitest';
import { floats, integers, integersOf, withScratch, zeros } from '../../src/solver/scratch.js';
import { random, times } from '../support/physics.js';

test('arrays that are held at once never overlap, whatever was taken before and however the block has grown', () => {
  const draw = random(3);
  for (let round = 0; round < 300; round++) {
    withScratch(() => {
      const lengths = times(40, () => draw.pick([0, 1, 8, 17, 64, 65, 2048, round % 100 === 50 ? round * 200 : 3]));
      const arrays = lengths.map((length, i) => draw.pick([floats, integers])(length).fill(i));
      expect(arrays.map(({ length }) => length)).toEqual(lengths);
      expect(arrays.every((values, i) => values.every((value) => value === i))).toBe(true);
    });
    withScratch(() => {
      const length = draw.int(0, 130);
      expect([[...zeros(length)], [...integersOf(length, -1)]]).toEqual(
        [0, -1].map((value) => times(length, () => value)),
      );
    });
  }
});
