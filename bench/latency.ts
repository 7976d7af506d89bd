import { LATENCY_HEADER, type Load, latencyRow, loadTest } from '#slotwise/load/load-test.js';
import { POLICY_IDS } from '#slotwise/policies/table.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { withService } from './service.js';

const SMALL = { users: 10, subcarriers: 100, connections: 1, slots: 10_000, binary: false };
const LARGE = { users: 64, subcarriers: 273, connections: 1, slots: 2000, binary: false, policy: 'lookahead' } as const;

const LOADS: [string, Load][] = [
  ...POLICY_IDS.flatMap((policy): [string, Load][] => {
    const slots = policy === 'dis-prediction' ? 2000 : SMALL.slots;
    return [
      ['light', { ...SMALL, policy, slots, powerBudget: 4 }],
      ['overload', { ...SMALL, policy, slots, powerBudget: 0.6 }],
    ];
  }),
  ['uplink', { ...SMALL, policy: 'lookahead', direction: 'uplink', powerBudget: 0.4 }],
  ...[false, true].flatMap((binary): [string, Load][] => [
    ['light', { ...LARGE, binary, powerBudget: 30 }],
    ['overload', { ...LARGE, binary, powerBudget: 3 }],
  ]),
];

export function latency(): Promise<string> {
  return withService(async (url) => {
    const rows: string[][] = [];
    for (const [name, load] of LOADS) {
      const labels = [load.policy, `${load.users} × ${load.subcarriers}${load.binary ? ', binary' : ''}`, name];
      console.error(`${labels.join(', ')}…`);
      rows.push([...labels, ...latencyRow(await loadTest(url, load))]);
    }
    return formatTable(['policy', 'cell', 'load', ...LATENCY_HEADER], rows);
  });
}
