import { stringify } from 'csv-stringify/sync';
import { type CustomSeriesOption, type EChartsOption, init } from 'echarts';
import type { Estimate } from './statistics.js';

export interface Series {
  name: string;
  color: string;
  style?: 'solid' | 'dashed' | 'dotted' | 'markers';
  points: ({ x: number } & Estimate)[];
}

export interface Figure {
  name: string;
  title: string;
  xLabel: string;
  yLabel: string;
  series: Series[];
}

/** Okabe and Ito's palette, which colour-blind readers can tell apart. */
export const COLORS = {
  blue: '#0072b2',
  red: '#d55e00',
  green: '#009e73',
  amber: '#e69f00',
  sky: '#56b4e9',
  pink: '#cc79a7',
  black: '#222222',
  grey: '#888888',
};

export function render(title: string, option: EChartsOption, width: number = 760): string {
  const chart = init(null, null, { renderer: 'svg', ssr: true, width, height: 480 });
  chart.setOption({
    animation: false,
    backgroundColor: '#ffffff',
    title: { text: title, left: 'center', top: 10, textStyle: { fontSize: 15 } },
    ...option,
  });
  const svg = chart.renderToSVGString();
  chart.dispose();
  return `${svg}\n`;
}

/** Whiskers for [position, low, high] triples. */
function whiskers(data: number[][], color: string, horizontal: boolean): CustomSeriesOption {
  return {
    type: 'custom',
    data,
    z: 5,
    encode: horizontal ? { y: 0, x: [1, 2] } : { x: 0, y: [1, 2] },
    renderItem(_params, api) {
      const [low, high] = [1, 2].map((i) =>
        api.coord(horizontal ? [api.value(i), api.value(0)] : [api.value(0), api.value(i)]),
      );
      const [dx, dy] = horizontal ? [0, 4] : [3, 0];
      const cap = ([x, y]: number[]): number[][] => [
        [x, y],
        [x - dx, y - dy],
        [x + dx, y + dy],
        [x, y],
      ];
      return {
        type: 'polyline',
        shape: { points: [...cap(low), ...cap(high)] },
        style: { stroke: color, fill: 'none', lineWidth: 1 },
      };
    },
  };
}

export function figureSvg({ title, xLabel, yLabel, series }: Figure): string {
  return render(title, {
    grid: { left: 70, right: 30, top: 50, bottom: 120 },
    legend: { bottom: 8, data: series.map(({ name }) => name), itemWidth: 30, itemGap: 26, width: 600 },
    xAxis: { type: 'value', name: xLabel, nameLocation: 'middle', nameGap: 28, max: 'dataMax' },
    yAxis: { type: 'value', name: yLabel, nameLocation: 'middle', nameGap: 46 },
    series: series.flatMap(({ name, color, style = 'solid', points }) => {
      const data = points.map(({ x, mean }) => [x, mean]);
      const spans = points.flatMap(({ x, mean, margin }) => (margin ? [[x, mean - margin, mean + margin]] : []));
      const marks =
        style === 'markers'
          ? ({ type: 'scatter', symbolSize: 7 } as const)
          : ({ type: 'line', symbol: 'none', lineStyle: { type: style, width: 2 } } as const);
      return [{ name, color, data, ...marks }, whiskers(spans, color, false)];
    }),
  });
}

export function figureCsv({ xLabel, yLabel, series }: Figure): string {
  const rows = series.flatMap(({ name, points }) =>
    points.map(({ x, mean, margin }) => [
      name,
      x,
      Number(mean.toPrecision(6)),
      margin && Number(margin.toPrecision(3)),
    ]),
  );
  return stringify([['series', xLabel, yLabel, '95% margin'], ...rows]);
}

export function barsSvg(title: string, xLabel: string, bars: readonly ({ name: string } & Estimate)[]): string {
  return render(title, {
    grid: { left: 190, right: 40, top: 50, bottom: 60 },
    xAxis: { type: 'value', name: xLabel, nameLocation: 'middle', nameGap: 30 },
    yAxis: { type: 'category', inverse: true, data: bars.map(({ name }) => name) },
    series: [
      {
        type: 'bar',
        barMaxWidth: 36,
        data: bars.map(({ name, mean }) => ({
          value: mean,
          itemStyle: { color: name === 'upper bound' ? '#cccccc' : COLORS.sky },
        })),
      },
      whiskers(
        bars.map(({ mean, margin = 0 }, i) => [i, mean - margin, mean + margin]),
        COLORS.black,
        true,
      ),
    ],
  });
}
