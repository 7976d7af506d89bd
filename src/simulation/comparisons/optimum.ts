import { utilityAt } from '../../model/utility.js';
import { listOf } from '../../model/vectors.js';
import { POLICY_IDS } from '../../policies/table.js';
import { type CausalOptimum, solveDynamicProgramme } from '../../solver/bounds/dynamic-programme.js';
import type { TraceSlot } from '../../traces/trace.js';
import { seededUniform } from '../channels.js';
import { compare, type PolicyResult } from './compare.js';

export interface TinyCell {
  users: number;
  subcarriers: number;
  windowSlots: number;
  /** Bit/s/Hz under equal power. Every level is equally likely. */
  levels: number[];
  /** The chance that a link keeps its level for a slot. Otherwise it draws again. */
  persistence: number;
  step: number;
  powerMode: 'adaptive' | 'equal';
  inflectionKbps: number;
}

function* tinyTrace(
  { users, subcarriers, levels, persistence, windowSlots }: TinyCell,
  windows: number,
  seed: number,
): Generator<TraceSlot> {
  const uniform = seededUniform(seed);
  const draw = (): number => 2 ** levels[Math.floor(uniform() * levels.length)] - 1;
  let gains = listOf(users, () => listOf(subcarriers, draw));
  for (let slot = 1; slot <= windows * windowSlots; slot++) {
    gains = gains.map((row) => row.map((gain) => (uniform() < persistence ? gain : draw())));
    yield { gains, progress: slot / (windows * windowSlots) };
  }
}

/** The exact causal optimum of a tiny cell, and what each causal policy reaches there by simulation. */
export async function gapToOptimum(
  cell: TinyCell,
  windows: number,
  seed: number,
  onSlot?: (slot: TraceSlot) => void,
): Promise<{ optimum: CausalOptimum; results: PolicyResult[] }> {
  const { levels, persistence, windowSlots, powerMode, subcarriers } = cell;
  const utility = { type: 'sigmoid', inflectionKbps: cell.inflectionKbps } as const;
  const optimum = solveDynamicProgramme({
    subcarrierCount: subcarriers,
    windowSlots,
    subcarrierBandwidthHz: 200_000,
    efficiencies: levels,
    transitions: levels.map((_, i) =>
      levels.map((_level, j) => (1 - persistence) / levels.length + (i === j ? persistence : 0)),
    ),
    initial: levels.map(() => 1 / levels.length),
    efficiencyStep: cell.step,
    powerMode,
    utilities: listOf(cell.users, () => (kbps: number) => utilityAt(utility, kbps)),
  });
  const config = { powerBudget: subcarriers, windowSlots, powerMode, utility };
  const { results } = await compare(tinyTrace(cell, windows, seed), {
    policies: POLICY_IDS,
    config,
    bound: false,
    onSlot,
  });
  return { optimum, results };
}
