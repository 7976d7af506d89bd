import { scanMatrices } from '#slotwise/api/bodies/matrix-scanner.js';
import { textOf } from '#slotwise/cells/slot/text.js';
import { Scheduler } from '#slotwise/library/scheduler.js';
import { slotBodies } from '#slotwise/load/load-test.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { inTurns } from './rounds.js';

const CELLS = [
  [10, 100],
  [64, 273],
];
const CALLS = 400;

function trialOf<T>(inputs: readonly T[], work: (input: T) => unknown): () => number {
  return () => {
    const start = performance.now();
    for (let i = 0; i < CALLS; i++) work(inputs[i % inputs.length]);
    return (1000 * (performance.now() - start)) / CALLS;
  };
}

/** The WebAssembly that reads gains and writes answers, beside JSON's own functions. */
export async function json(): Promise<string> {
  const rows: string[][] = [];
  for (const [users, subcarriers] of CELLS) {
    const bodies = slotBodies({ users, subcarriers }).json;
    const scheduler = new Scheduler({ powerBudget: subcarriers / 10 });
    const answers = bodies.map((body) => scheduler.slot(JSON.parse(body.toString())));
    const pairs = {
      reading: [
        trialOf(bodies, (body) => JSON.parse(body.toString())),
        trialOf(bodies, (body) => scanMatrices(body, 1, 1)),
      ],
      writing: [trialOf(answers, JSON.stringify), trialOf(answers, textOf)],
    };
    for (const [name, pair] of Object.entries(pairs)) {
      const [own, ours] = await inTurns(pair);
      rows.push([
        `${name} ${users} × ${subcarriers}`,
        own.time.toFixed(1),
        ours.time.toFixed(1),
        ours.ratio.toFixed(2),
      ]);
    }
  }
  return formatTable(['µs a slot', "JSON's own", 'WebAssembly', 'ratio'], rows);
}
