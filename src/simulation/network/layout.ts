import { listOf, range } from '../../model/vectors.js';
import { seededUniform } from '../channels.js';

export const CELL_COUNTS = [7, 19, 57] as const;

/** 3GPP TR 36.814's macro cell. */
const [PATH_EXPONENT, SHADOW_DB] = [3.76, 8];
const NEAREST = 0.05;

export interface Point {
  x: number;
  y: number;
}

export interface Site extends Point {
  /** Its third of the band under reuse 3. */
  colour: number;
  /** The sites one spacing away. */
  neighbours: number[];
  /** Each with its mean SNR from every site, at an even share of power. */
  users: (Point & { snrs: number[] })[];
}

const distance = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);

/** Sites one unit apart on a hexagonal grid, from the centre outwards. Each user hears its own site best. */
export function layoutOf(cellCount: number, userCount: number, edgeSnrDb: number, seed: number): Site[] {
  const uniform = seededUniform(seed);
  const grid = range(11).flatMap((i) =>
    listOf(11, (j) => ({ x: i - 5 + (j - 5) / 2, y: ((j - 5) * Math.sqrt(3)) / 2, colour: (i + 2 * j) % 3 })),
  );
  const radius = (point: Point): number => Math.round(1000 * distance(point, { x: 0, y: 0 }));
  const sites = grid.sort((a, b) => radius(a) - radius(b)).slice(0, cellCount);
  const shadowDb = (): number => SHADOW_DB * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const userOf = (own: number): Site['users'][number] => {
    for (;;) {
      const [out, angle] = [NEAREST + Math.sqrt(uniform() / 3), 2 * Math.PI * uniform()];
      const at = { x: sites[own].x + out * Math.cos(angle), y: sites[own].y + out * Math.sin(angle) };
      const snrs = sites.map(
        (site) => 10 ** ((edgeSnrDb + shadowDb()) / 10) * (2 * distance(site, at)) ** -PATH_EXPONENT,
      );
      if (snrs.every((snr) => snr <= snrs[own])) return { ...at, snrs };
    }
  };
  return sites.map((site, c) => ({
    ...site,
    neighbours: range(cellCount).filter((j) => j !== c && distance(site, sites[j]) < 1.01),
    users: listOf(userCount, () => userOf(c)),
  }));
}
