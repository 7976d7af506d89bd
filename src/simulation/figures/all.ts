import type { Figure } from '../reports/charts.js';
import { WINDOW_SLOTS } from './paper-cell.js';
import { trajectoryFigure } from './trajectories.js';
import { twoUserFigures, UTILITY_RATIOS } from './two-users.js';
import { PRINTED_POWERS, utilityByPowerFigure, utilityCurveFigure, WORKING_POWERS } from './utility.js';

/** The printed powers, 0.01–0.1, tell the paper's story at about this many times their size. */
const POWER_SCALE = 30;
/** A two-user slot costs about this share of a slot under every policy. */
const TWO_USER_COST = 0.005;

export async function paperFigures(seed: number, windows: number, show: (share: number) => void): Promise<Figure[]> {
  const total =
    windows *
    WINDOW_SLOTS *
    (PRINTED_POWERS.length + WORKING_POWERS.length + 2 + 10 * TWO_USER_COST * UTILITY_RATIOS.length);
  let done = 0;
  const ticking = (cost: number) => (): void => {
    done += cost;
    show(done / total);
  };
  const experiment = { seed, windows, tick: ticking(1) };
  const scaled = (printed: number): number => Number((POWER_SCALE * printed).toFixed(2));
  return [
    utilityCurveFigure(),
    await utilityByPowerFigure('figure-3', 'Figure 3. Utility against power, P = 0.2–3', WORKING_POWERS, experiment),
    await utilityByPowerFigure(
      'figure-3-printed',
      'Figure 3 at the printed powers, P = 0.01–0.1',
      PRINTED_POWERS,
      experiment,
    ),
    trajectoryFigure(4, scaled(0.06), [2, 5, 6, 8, 10], experiment),
    trajectoryFigure(5, scaled(0.05), [5, 6, 7, 8, 9], experiment),
    ...twoUserFigures({ seed, windows: 10 * windows, tick: ticking(TWO_USER_COST) }),
  ];
}
