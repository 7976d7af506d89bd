import type { BatchRequest } from '../../api/schemas/requests.js';
import type { CellConfig } from '../../cells/requests.js';
import { scheduleTogether } from '../../library/network.js';
import { Scheduler } from '../../library/scheduler.js';
import { mean, sum } from '../../model/vectors.js';
import { CallCell } from '../calls/call-cell.js';
import type { Video } from '../calls/video-call.js';
import { generateSlots } from '../channels.js';
import { quantile } from '../reports/statistics.js';
import type { Site } from './layout.js';

export const SCHEMES = ['coordinated', 'each for itself', 'reuse 3'] as const;
export type Scheme = (typeof SCHEMES)[number];

export interface NetworkOptions {
  config: CellConfig;
  subcarriers: number;
  rho: number;
  seed: number;
  warmUpSlots: number;
  scoredSlots: number;
  /** Without it, every user always has data. */
  video?: Video;
  onProgress?(share: number): void;
}

export interface NetworkResult {
  scheme: Scheme;
  /** Per window, over all cells. With calls, their quality. */
  utility: number;
  tenthPercentileKbps: number;
  meanKbps: number;
  goodCalls?: number;
  brokenCalls?: number;
  /** Each user's mean rate, cell by cell. */
  ratesKbps: number[];
}

/**
 * A cell's gains before fading. Its ring of neighbours is sent as links. Sites farther out count as steady noise, as if
 * they never fell silent, which if anything favours the schemes that do not coordinate.
 */
function linksOf(
  sites: readonly Site[],
  c: number,
  scheme: Scheme,
  perShare: number,
): { own: number[]; neighbours: Record<string, number[]> } {
  const { users, neighbours, colour } = sites[c];
  const powerOf = (j: number): number => (scheme !== 'reuse 3' ? 1 : sites[j].colour === colour ? 3 : 0);
  const scales = users.map(
    ({ snrs }) =>
      perShare / (1 + sum(snrs.map((snr, j) => (j === c || neighbours.includes(j) ? 0 : powerOf(j) * snr)))),
  );
  const from = (j: number): number[] => users.map(({ snrs }, k) => snrs[j] * scales[k]);
  return { own: from(c), neighbours: Object.fromEntries(neighbours.filter(powerOf).map((j) => [j, from(j)])) };
}

/** Plays every cell of a network under one scheme. All schemes meet the same fading. */
export function playNetwork(sites: readonly Site[], scheme: Scheme, options: NetworkOptions): NetworkResult {
  const { config, subcarriers, rho, seed, video, warmUpSlots, scoredSlots } = options;
  const isReused = scheme === 'reuse 3';
  // Under reuse, a cell puts its whole budget into its third, also where powers are equal.
  const powerBudget = config.powerBudget * (isReused && config.powerMode === 'equal' ? 3 : 1);
  const perShare = (subcarriers * (config.noisePower + config.interferencePower)) / config.powerBudget;
  const slotCount =
    warmUpSlots + scoredSlots + (video ? Math.ceil((config.delayBudgetMs ?? 0) / config.slotDurationMs) : 0);
  const cells = sites.map(({ users }, c) => ({
    ...linksOf(sites, c, scheme, perShare),
    fading: generateSlots(
      { model: 'rayleigh', rho, users: users.length, subcarriers, seed: 100 * seed + c },
      slotCount,
    ),
    calls: video && new CallCell(config, video, 100 * seed + c),
    totals: users.map(() => 0),
  }));
  const schedulers = Object.fromEntries(sites.map((_, c) => [c, new Scheduler({ ...config, powerBudget })]));
  const utilities: number[] = [];
  for (let slot = 0; slot < slotCount; slot++) {
    const slots: BatchRequest['slots'] = cells.map(({ own, neighbours, fading, calls }, c) => {
      const gains = (fading.next().value as number[][]).map((row, k) =>
        row.map((gain, n) => (isReused && n % 3 !== sites[c].colour ? null : gain * own[k])),
      );
      return { cell: c, neighbours, ...(calls?.request({ gains }) ?? { gains }) };
    });
    const answers = scheduleTogether(schedulers, { slots, coordinate: scheme === 'coordinated' });
    const isScored = slot >= warmUpSlots && slot < warmUpSlots + scoredSlots;
    answers.forEach((answer, c) => {
      cells[c].calls?.deliver(answer);
      for (let k = 0; isScored && k < answer.ratesKbps.length; k++)
        cells[c].totals[k] += answer.ratesKbps[k] / scoredSlots;
    });
    if (isScored && answers[0].windowComplete) utilities.push(sum(answers.map(({ utility }) => utility)));
    options.onProgress?.((slot + 1) / slotCount);
  }
  const ratesKbps = cells.flatMap(({ totals }) => totals);
  const [startMs, endMs] = [warmUpSlots, warmUpSlots + scoredSlots].map((slots) => slots * config.slotDurationMs);
  const scores = cells.flatMap(({ calls }) => calls?.score(startMs, endMs) ?? []);
  const total = (key: 'quality' | 'goodCalls' | 'brokenCalls'): number => sum(scores.map((score) => score[key]));
  return {
    scheme,
    utility: video ? total('quality') : mean(utilities),
    tenthPercentileKbps: quantile(ratesKbps, 0.1),
    meanKbps: mean(ratesKbps),
    ...(video && { goodCalls: total('goodCalls'), brokenCalls: total('brokenCalls') }),
    ratesKbps,
  };
}
