import type { Config } from '#slotwise/api/schemas/config.js';
import { POLICY_IDS } from '#slotwise/policies/table.js';
import { type ChannelSpec, generatedTrace, PAPER_CHANNEL } from '#slotwise/simulation/channels.js';
import { compare } from '#slotwise/simulation/comparisons/compare.js';
import { estimate, formatEstimate } from '#slotwise/simulation/reports/statistics.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import type { TraceSlot } from '#slotwise/traces/trace.js';

interface Scenario {
  channel: Omit<ChannelSpec, 'seed'>;
  config: Config;
  /** Changes a slot's report. */
  shape?(slot: TraceSlot): TraceSlot;
}

const WINDOWS = 120;
const SEED = 2013;

const rayleigh = (users: number, subcarriers: number, rho: number, spreadDb: number): Scenario['channel'] => ({
  model: 'rayleigh',
  users,
  subcarriers,
  rho,
  spreadDb,
});
const sigmoid = (inflectionKbps: number): Config['utility'] => ({ type: 'sigmoid', inflectionKbps });
const withUsers =
  (userAt: (k: number) => NonNullable<TraceSlot['users']>[number]) =>
  (slot: TraceSlot): TraceSlot => ({ ...slot, users: slot.gains.map((_, k) => userAt(k)) });
const asCqi = ({ gains }: TraceSlot): TraceSlot => ({
  gainUnit: 'cqi',
  gains: gains.map((row) => row.map((gain) => Math.min(15, Math.round(3 * Math.log2(1 + 5 * Number(gain)))))),
});
const LADDER: Config['utility'] = {
  type: 'table',
  points: [
    [140, 0.05],
    [150, 1],
    [380, 1.05],
    [400, 1.6],
    [900, 1.65],
    [1000, 2],
  ],
};

const SCENARIOS: Record<string, Scenario> = {
  ...Object.fromEntries(
    [3, 1.5, 1, 0.6, 0.3, 0.1].map((powerBudget) => [
      `the paper's cell, P = ${powerBudget}`,
      { channel: PAPER_CHANNEL, config: { powerBudget } },
    ]),
  ),
  'users 25 dB apart': { channel: rayleigh(12, 48, 0.8, 25), config: { powerBudget: 1 } },
  'fast fading': { channel: rayleigh(10, 40, 0.1, 3), config: { powerBudget: 1 } },
  'slow fading': { channel: rayleigh(10, 40, 0.995, 3), config: { powerBudget: 1 } },
  'two subcarriers': { channel: rayleigh(6, 2, 0.9, 6), config: { powerBudget: 4 } },
  'a crowd of 60': { channel: rayleigh(60, 24, 0.6, 8), config: { powerBudget: 4 } },
  weights: {
    channel: rayleigh(9, 40, 0.6, 6),
    config: { powerBudget: 1 },
    shape: withUsers((k) => ({ weight: 1 + (k % 3) })),
  },
  'mixed utilities': {
    channel: rayleigh(12, 40, 0.6, 6),
    config: { powerBudget: 2 },
    shape: withUsers((k) => ({
      utility: [
        sigmoid(200),
        { type: 'log', scaleKbps: 200 } as const,
        { type: 'logistic', midpointKbps: 300, widthKbps: 30 } as const,
        LADDER,
      ][k % 4] as never,
    })),
  },
  'a bitrate ladder': { channel: rayleigh(10, 50, 0.8, 10), config: { powerBudget: 2, utility: LADDER } },
  'CQI, equal power': {
    channel: rayleigh(16, 17, 0.9, 10),
    config: { powerMode: 'equal', utility: sigmoid(1200) },
    shape: asCqi,
  },
  backlogs: {
    channel: rayleigh(12, 24, 0.8, 6),
    config: { powerBudget: 2 },
    shape: withUsers((k) => ({ backlogBits: [150, 400, 2000][k % 3] })),
  },
  'one-slot windows': { channel: rayleigh(10, 32, 0.9, 6), config: { powerBudget: 1, windowSlots: 1 } },
};

function* slotsOf({ channel, config, shape = (slot) => slot }: Scenario, windows: number): Generator<TraceSlot> {
  for (const slot of generatedTrace({ ...channel, seed: SEED }, windows * (config.windowSlots ?? 10)))
    yield shape(slot);
}

export async function quality(): Promise<string> {
  const rows: string[][] = [];
  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    console.error(`${name}…`);
    const { results, upperBound } = await compare(slotsOf(scenario, WINDOWS), {
      policies: [...POLICY_IDS, 'hindsight'],
      config: scenario.config,
      bound: true,
    });
    const [ours, ...others] = results.slice(0, -1);
    const rival = others.reduce((best, other) => (other.utility.mean > best.utility.mean ? other : best));
    const lead = estimate(
      ours.windowUtilities.map((utility, i) => (100 * (utility - rival.windowUtilities[i])) / rival.utility.mean),
    );
    const means = [...results.map(({ utility }) => utility.mean), upperBound?.mean ?? NaN].map((mean) =>
      formatEstimate({ mean }),
    );
    rows.push([name, ...means, `${lead.mean >= 0 ? '+' : ''}${lead.mean.toFixed(2)}% ± ${lead.margin?.toFixed(2)}`]);
  }
  return formatTable(['scenario', ...POLICY_IDS, 'hindsight', 'upper bound', "lookahead's lead"], rows);
}

export async function fairness(): Promise<string> {
  const rows: (string | number)[][] = [];
  for (const value of [0, 0.25, 0.5, 0.75, 1]) {
    const scenario = { channel: rayleigh(10, 100, 0.7, 8), config: { powerBudget: 1, fairness: value } };
    const [result] = (
      await compare(slotsOf(scenario, 600), { policies: ['lookahead'], config: scenario.config, bound: false })
    ).results;
    rows.push([
      value,
      formatEstimate(result.utility),
      result.jainIndex.toFixed(2),
      result.longestOutage,
      result.usersServed.toFixed(1),
    ]);
  }
  return formatTable(
    ['fairness', 'utility per window', "Jain's index", 'longest outage, windows', 'users served'],
    rows,
  );
}
