import { invalid, shown } from '../../model/errors.js';

export const MAX_ARRAYS = 1000;

/** The array that `--column` names, or the only one. */
export function chosenArray<T extends { variable?: string }>(
  fileName: string,
  arrays: readonly T[],
  column: string | undefined,
): T {
  const found = arrays.filter(({ variable }) => column === undefined || variable === column);
  if (found.length === 1) return found[0];
  if (arrays.length === 0)
    throw invalid(`${fileName} holds no array of numbers, so it has no channel; save the gains as a plain array`);
  const names = arrays
    .slice(0, 20)
    .map(({ variable }) => shown(variable))
    .join(', ');
  throw invalid(`${fileName} holds ${names}; name the one with the gains by --column`);
}
