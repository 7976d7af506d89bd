import { invalid } from '../model/errors.js';
import { AXES, type Axis } from './trace.js';

/** Refuses `--axes` that cannot describe `rank` axes in each of `fileCount` files. Returns those within a file. */
export function innerAxes(axes: readonly Axis[], rank: number, fileCount: number, described: string): Axis[] {
  const wanted = rank + Number(fileCount > 1);
  if (axes.length !== wanted || !axes.includes('slot')) {
    const first = fileCount > 1 ? ', the first for the files,' : '';
    throw invalid(`${described}, so --axes needs ${wanted} of ${AXES.join(', ')}${first} with slot among them`);
  }
  return axes.slice(axes.length - rank);
}
