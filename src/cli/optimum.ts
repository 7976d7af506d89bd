import { type Command, Option } from 'commander';
import { grouped } from '../model/errors.js';
import { gapToOptimum, type TinyCell } from '../simulation/comparisons/optimum.js';
import { formatEstimate } from '../simulation/reports/statistics.js';
import { formatTable } from '../simulation/reports/table.js';
import { numberIn, seedOption, wholeIn } from './options.js';
import { withProgress } from './progress.js';

async function optimum({ windows, seed, ...cell }: TinyCell & { windows: number; seed: number }): Promise<void> {
  const { optimum: best, results } = await withProgress((show) =>
    gapToOptimum(cell, windows, seed, ({ progress = 0 }) => show(progress)),
  );
  const share = (value: number): string => ((100 * value) / (best.utility || 1)).toFixed(1);
  const rows = results.map(({ policy, utility }) => [
    policy,
    formatEstimate(utility),
    `${share(utility.mean)}% ± ${share(utility.margin ?? 0)}`,
  ]);
  console.log(
    formatTable(
      ['policy', 'utility per window', 'of the optimum'],
      [['causal optimum', formatEstimate({ mean: best.utility }), '100%'], ...rows],
    ),
  );
  const isExact =
    cell.powerMode === 'equal' &&
    cell.levels.every((level) => Math.abs(level / cell.step - Math.round(level / cell.step)) < 1e-9);
  console.log(
    `\n${grouped(best.stateCount)} states. ${isExact ? 'The optimum is exact.' : `The optimum is over rates in steps of ${cell.step} bit/s/Hz, so a policy can pass it; a smaller --step comes closer.`}`,
  );
}

export function addOptimum(program: Command): void {
  program
    .command('optimum')
    .description('solve the dynamic programme (2) of a tiny cell, and measure each causal policy against it')
    .option('--users <n>', 'K', wholeIn(1, 1024), 3)
    .option('--subcarriers <n>', 'N', wholeIn(1, 4096), 2)
    .option('--window-slots <n>', 'T', wholeIn(1, 1e5), 5)
    .option(
      '--levels <a,b>',
      "a link's states, in bit/s/Hz under equal power",
      (text) => text.split(',').map(numberIn(0, 30)),
      [1, 3],
    )
    .option('--persistence <p>', 'the chance that a link keeps its state, and does not draw again', numberIn(0, 1), 0.5)
    .option('--step <e>', 'rates are multiples of this many bit/s/Hz', numberIn(1e-3, 30), 1)
    .addOption(new Option('--power-mode <mode>', 'as in a config').choices(['equal', 'adaptive']).default('equal'))
    .option('--inflection-kbps <r>', 'of the sigmoid utility', numberIn(1e-3, 1e9), 400)
    .option('--windows <n>', 'to simulate each policy for', wholeIn(2, 1e7), 5000)
    .option(...seedOption)
    .action(optimum);
}
