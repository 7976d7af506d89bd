import type { Command } from 'commander';
import type { Load } from '../load/load-test.js';
import { POLICY_IDS, type PolicyId } from '../policies/table.js';
import { formatTable } from '../simulation/reports/table.js';
import { httpUrl, namesFrom, numberIn, wholeIn } from './options.js';
import { directionOption, policiesFor } from './study.js';

async function loadtest(
  url: string,
  { policies, ...load }: Omit<Load, 'policy'> & { policies?: PolicyId[] },
): Promise<void> {
  const { LATENCY_HEADER, latencyRow, loadTest } = await import('../load/load-test.js');
  const rows: string[][] = [];
  for (const policy of policies ?? policiesFor(load.direction)) {
    console.error(`${policy}: ${load.slots} slots of ${load.users} × ${load.subcarriers}…`);
    rows.push([policy, ...latencyRow(await loadTest(url, { ...load, policy }))]);
  }
  console.log(formatTable(['policy', ...LATENCY_HEADER], rows));
  console.log('\nThe floor is a bare Fastify route on this machine, so the network counts against a remote service.');
}

export function addLoadtest(program: Command): void {
  program
    .command('loadtest')
    .description("measure a running service's slot latency on changing gains (sends SLOTWISE_API_KEY if set)")
    .argument('<url>', 'the service', httpUrl)
    .option('--policies <a,b>', 'to measure (default: all that serve the direction)', namesFrom(POLICY_IDS))
    .addOption(directionOption())
    .option('--users <n>', 'rows of gains', wholeIn(1, 1024), 10)
    .option('--subcarriers <n>', 'columns of gains', wholeIn(1, 4096), 100)
    .option('--power-budget <p>', 'at 10 × 100, 4 is a light load and 0.6 an overload', numberIn(1e-30, 1e30), 4)
    .option('--connections <n>', 'each with a cell of its own', wholeIn(1, 256), 1)
    .option('--slots <n>', 'per policy', wholeIn(10, 1e7), 3000)
    .option('--binary', 'send the binary body', false)
    .action(loadtest);
}
