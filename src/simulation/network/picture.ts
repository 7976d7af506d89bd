import { listOf } from '../../model/vectors.js';
import { COLORS, render } from '../reports/charts.js';
import { quantile } from '../reports/statistics.js';
import type { Site } from './layout.js';
import type { NetworkResult } from './play-network.js';

/** A rate within this ratio of the other counts as the same. */
const SAME = 1.05;

/** The map, with each user coloured by what coordination did to its rate, and beside it the rates under each scheme. */
export function networkSvg(sites: readonly Site[], results: readonly NetworkResult[]): string {
  const [together, alone] = results.map(({ ratesKbps }) => ratesKbps);
  const users = sites.flatMap((site) => site.users);
  const extent = Math.max(...sites.map(({ x, y }) => Math.hypot(x, y))) + 0.7;
  const mapAxis = { type: 'value', min: -extent, max: extent, show: false } as const;
  const corner = (site: Site, i: number): number[] => {
    const angle = ((i + 0.5) * Math.PI) / 3;
    return [site.x + Math.cos(angle) / Math.sqrt(3), site.y + Math.sin(angle) / Math.sqrt(3)];
  };
  const changeOf = (i: number): number => Number(together[i] > SAME * alone[i]) - Number(alone[i] > SAME * together[i]);
  const changes = [
    ['gains by coordination', COLORS.green, 1],
    ['about the same', COLORS.grey, 0],
    ['loses', COLORS.red, -1],
  ] as const;
  const onRates = { type: 'line', symbol: 'none', xAxisIndex: 1, yAxisIndex: 1 } as const;
  const middle = { type: 'value', gridIndex: 1, nameLocation: 'middle' } as const;
  const highest = Math.max(...results.map(({ ratesKbps }) => quantile(ratesKbps, 0.95)));
  return render(
    `${sites.length} cells: who gains, and the users' mean rates`,
    {
      grid: [
        { left: 20, top: 45, width: 380, height: 380 },
        { left: 490, right: 30, top: 50, bottom: 100 },
      ],
      legend: [
        { left: 40, bottom: 10, data: changes.map(([name]) => name) },
        { left: 520, bottom: 10, data: results.map(({ scheme }) => scheme) },
      ],
      xAxis: [mapAxis, { ...middle, name: 'kbit/s', nameGap: 28, max: Number(highest.toPrecision(2)) }],
      yAxis: [mapAxis, { ...middle, name: 'Users at or below, %', nameGap: 36, max: 100 }],
      series: [
        ...sites.map((site) => ({
          type: 'line' as const,
          symbol: 'none',
          color: '#cccccc',
          data: listOf(7, (i) => corner(site, i)),
        })),
        { type: 'scatter', symbol: 'triangle', color: COLORS.black, data: sites.map(({ x, y }) => [x, y]) },
        ...changes.map(([name, color, change]) => ({
          type: 'scatter' as const,
          name,
          color,
          symbolSize: 6,
          data: users.filter((_, i) => changeOf(i) === change).map(({ x, y }) => [x, y]),
        })),
        ...results.map(({ scheme, ratesKbps }, i) => ({
          ...onRates,
          name: scheme,
          color: [COLORS.blue, COLORS.amber, COLORS.pink][i],
          data: ratesKbps.toSorted((a, b) => a - b).map((kbps, j) => [kbps, (100 * (j + 1)) / ratesKbps.length]),
        })),
      ],
    },
    960,
  );
}
