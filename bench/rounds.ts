import { listOf } from '#slotwise/model/vectors.js';
import { quantile } from '#slotwise/simulation/reports/statistics.js';

/** Each trial's median time and median ratio to the first. They take turns, so that they meet the same noise. */
export async function inTurns(
  trials: (() => number | Promise<number>)[],
  rounds: number = 9,
): Promise<{ time: number; ratio: number }[]> {
  const times: number[][] = [];
  // The first round only warms up.
  for (let round = 0; round <= rounds; round++) {
    times.push([]);
    for (const trial of trials) times[round].push(await trial());
  }
  const median = (of: (round: number[]) => number): number => quantile(times.slice(1).map(of), 0.5);
  return listOf(trials.length, (i) => ({
    time: median((round) => round[i]),
    ratio: median((round) => round[i] / round[0]),
  }));
}
