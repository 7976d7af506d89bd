import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { seedOption, wholeIn } from './options.js';
import { withProgress } from './progress.js';

async function reproduce({ out, seed, windows }: { out: string; seed: number; windows: number }): Promise<void> {
  mkdirSync(out, { recursive: true });
  const [{ paperFigures }, { figureCsv, figureSvg }] = await Promise.all([
    import('../simulation/figures/all.js'),
    import('../simulation/reports/charts.js'),
  ]);
  for (const figure of await withProgress((show) => paperFigures(seed, windows, show))) {
    const path = join(out, figure.name);
    writeFileSync(`${path}.svg`, figureSvg(figure));
    writeFileSync(`${path}.csv`, figureCsv(figure));
    console.log(`${path}.svg, .csv: ${figure.title}`);
  }
}

export function addReproduce(program: Command): void {
  program
    .command('reproduce')
    .description("write the paper's figures 1 and 3–7 as SVG and CSV")
    .requiredOption('--out <dir>', 'where to write them')
    .option('--windows <n>', 'per point', wholeIn(2, 1e6), 100)
    .option(...seedOption)
    .action(reproduce);
}
