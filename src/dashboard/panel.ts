import type * as ECharts from 'echarts';
import type { Activity } from '../cells/store/activity.js';
import { colorOf } from './colors.js';
import { element } from './dom.js';
import { sliceItem, userItem } from './lists.js';

declare const echarts: typeof ECharts;

const GRID = { left: 52, right: 14, top: 12, bottom: 40 };
const MAX_CURVES = 12;

function axis(name: string, nameGap: number, range: { min?: number; max?: number } = {}): object {
  const formatter = (value: number): string => String(Number(value.toPrecision(Number.isInteger(value) ? 12 : 3)));
  return {
    type: 'value',
    name,
    nameLocation: 'middle',
    nameGap,
    axisLabel: { hideOverlap: true, formatter },
    splitLine: { lineStyle: { color: '#eef2f5' } },
    ...range,
  };
}

function set(chart: ECharts.ECharts, option: object): void {
  chart.setOption({ animation: false, grid: GRID, ...option }, true);
}

/** One cell's charts. No caller's text reaches them: names appear only in the lists, as text nodes. */
export class Panel {
  private readonly title = element('h2', '');
  private readonly summary = element('p', 'summary');
  private readonly users = element('ul', 'users');
  private readonly slices = element('ul', 'slices');
  private readonly charts: Record<'map' | 'power' | 'utility' | 'latency' | 'targets' | 'ages', ECharts.ECharts>;
  private readonly observer: ResizeObserver;

  constructor(parent: HTMLElement) {
    const grid = element('div', 'charts');
    const root = element('article', 'panel', this.title, this.summary, this.slices, grid, this.users);
    parent.append(root);
    const chart = (caption: string): ECharts.ECharts => {
      const box = element('div', 'chart');
      grid.append(element('figure', '', element('figcaption', '', caption), box));
      return echarts.init(box, null, { width: 200, height: 220 });
    };
    this.charts = {
      targets: chart('Target (bar) and rate (dot)'),
      ages: chart('Queue age and delay budget'),
      map: chart('Owners'),
      utility: chart('Rate and utility'),
      power: chart('Power in this slot'),
      latency: chart('Time to solve'),
    };
    this.observer = new ResizeObserver(() => this.resize());
    this.observer.observe(root);
  }

  dispose(): void {
    this.observer.disconnect();
    for (const chart of Object.values(this.charts)) chart.dispose();
  }

  show(title: string, activity: Activity): void {
    const { frames, users } = activity;
    const latest = frames.at(-1);
    this.title.textContent = title;
    this.users.replaceChildren(...users.map(userItem));
    this.slices.replaceChildren(...(activity.slices ?? []).map(sliceItem));
    this.drawCalls(activity);
    if (!latest) {
      this.summary.textContent = 'Waiting for the next slot. Slots are recorded only while a cell is watched.';
      for (const chart of Object.values(this.charts)) chart.clear();
      return;
    }
    const utility = users.reduce((total, user) => total + user.utility, 0);
    const micros = frames.map((frame) => frame.micros).sort((a, b) => a - b);
    this.summary.textContent = `Slot ${latest.slot}, by ${activity.policy}${activity.direction === 'uplink' ? ', uplink' : ''}: utility ${utility.toFixed(2)} so far, median ${micros[micros.length >> 1]} µs.`;
    this.draw(activity, latest.owners);
  }

  private drawCalls({ users }: Activity): void {
    const rows = { type: 'category', data: users.map((_, k) => k), name: 'row', nameLocation: 'middle', nameGap: 24 };
    const hasCalls = users.some(({ targetKbps, delayBudgetMs }) => (targetKbps ?? delayBudgetMs) !== undefined);
    for (const [chart, unit, bar, mark, symbolSize] of [
      [this.charts.targets, 'kbit/s', 'targetKbps', 'accumulatedKbps', 5],
      [this.charts.ages, 'ms', 'queueAgeMs', 'delayBudgetMs', [8, 2]],
    ] as const) {
      const figure = chart.getDom().parentElement as HTMLElement;
      if (figure.hidden === hasCalls) {
        figure.hidden = !hasCalls;
        this.resize();
      }
      if (!hasCalls) continue;
      set(chart, {
        xAxis: rows,
        yAxis: axis(unit, 40),
        series: [
          { type: 'bar', data: users.map((user, k) => ({ value: user[bar], itemStyle: { color: colorOf(k) } })) },
          { type: 'scatter', symbolSize, color: '#1c2430', data: users.map((user) => user[mark]) },
        ],
      });
    }
  }

  private resize(): void {
    for (const chart of Object.values(this.charts)) chart.resize({ width: chart.getDom().clientWidth });
  }

  private draw({ frames, powers, users }: Activity, owners: number[]): void {
    const slots = {
      type: 'category',
      data: frames.map(({ slot }) => slot),
      name: 'slot',
      nameLocation: 'middle',
      nameGap: 24,
      axisTick: { show: false },
    };
    const subcarriers = { ...slots, data: owners.map((_, n) => n), name: 'subcarrier' };
    // Painted as one picture, since thousands of shapes would be slow to redraw.
    const picture = Object.assign(document.createElement('canvas'), {
      width: 8 * frames.length,
      height: owners.length * Math.ceil(200 / owners.length),
    });
    const pen = picture.getContext('2d') as CanvasRenderingContext2D;
    const height = picture.height / owners.length;
    frames.forEach((frame, t) => {
      frame.owners.forEach((row, n) => {
        pen.fillStyle = row === -1 ? '#fff' : colorOf(row);
        pen.fillRect(8 * t, picture.height - (n + 1) * height, 8, height);
      });
    });
    const { map } = this.charts;
    const size = {
      width: map.getDom().clientWidth - GRID.left - GRID.right,
      height: map.getHeight() - GRID.top - GRID.bottom,
    };
    set(map, {
      xAxis: slots,
      yAxis: { ...subcarriers, nameGap: 38 },
      graphic: { type: 'image', x: GRID.left, y: GRID.top, style: { image: picture, ...size } },
    });
    set(this.charts.power, {
      xAxis: subcarriers,
      yAxis: axis('power', 40),
      series: {
        type: 'bar',
        barCategoryGap: '10%',
        data: powers.map((value, n) => ({ value, itemStyle: { color: colorOf(owners[n]) } })),
      },
    });
    const curves = [...new Map(users.map(({ curve }) => [String(curve), curve])).values()].slice(0, MAX_CURVES);
    set(this.charts.utility, {
      xAxis: axis('accumulated kbit/s', 24),
      yAxis: axis('utility', 38),
      series: [
        ...curves.map((data) => ({ type: 'line', data, symbol: 'none', lineStyle: { color: '#9aa5b1' } })),
        {
          type: 'scatter',
          z: 5,
          data: users.map(({ accumulatedKbps, utility, served }, row) => ({
            value: [accumulatedKbps, utility],
            symbol: served === false ? 'emptyCircle' : 'circle',
            itemStyle: { color: colorOf(row), opacity: 1 },
          })),
        },
      ],
    });
    set(this.charts.latency, {
      xAxis: slots,
      yAxis: axis('µs', 40),
      series: { type: 'line', symbol: 'none', color: colorOf(0), data: frames.map(({ micros }) => micros) },
    });
  }
}
