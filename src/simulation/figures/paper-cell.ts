import type { Config } from '../../api/schemas/config.js';
import { curveOf } from '../../model/utility.js';
import { PAPER_CHANNEL } from '../channels.js';
import { COLORS, type Series } from '../reports/charts.js';

export interface Experiment {
  seed: number;
  windows: number;
  /** Called after each unit of work. */
  tick(): void;
}

export const PAPER_CURVE = curveOf({ type: 'sigmoid', inflectionKbps: 200 });
export const WINDOW_SLOTS = 10;

/** Section 7's parameters. The base station knows the channel's law, as the paper assumes. */
export function paperConfig(powerBudget: number): Config {
  const { model: type, rho, meanGain } = PAPER_CHANNEL;
  return {
    powerBudget,
    noisePower: 0.5,
    interferencePower: 0.5,
    windowSlots: WINDOW_SLOTS,
    channelModel: { type, rho, meanGain },
  };
}

/** Causal policies are solid, and those that know the future are dashed. */
export const LOOKS = {
  hindsight: { color: COLORS.sky, style: 'dashed' },
  lookahead: { color: COLORS.blue },
  'dis-nc': { color: COLORS.pink, style: 'dashed' },
  'dis-prediction': { color: COLORS.red },
  'dis-greedy': { color: COLORS.amber },
  'proportional-fair': { color: COLORS.green },
} satisfies Record<string, Pick<Series, 'color' | 'style'>>;
