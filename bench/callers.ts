import { execFileSync } from 'node:child_process';
import { SlotwiseClient } from '#slotwise/library/client.js';
import { slotBodies, Timings } from '#slotwise/load/load-test.js';
import { listOf } from '#slotwise/model/vectors.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { inTurns } from './rounds.js';
import { withService } from './service.js';

const CELL_COUNTS = [1, 57, 570];

export function batches(): Promise<string> {
  const slots = slotBodies({ users: 10, subcarriers: 17 }).json.map((body) => body.toString().slice(1));
  return withService(async (url) => {
    const client = new SlotwiseClient(url);
    for (let i = 0; i < Math.max(...CELL_COUNTS); i++) await client.openCell(`c${i}`, { powerBudget: 4 });
    const trials = CELL_COUNTS.map((count) => {
      const bodies = listOf(20, (t) => listOf(count, (i) => `{"cell":"c${i}",${slots[(t + i) % slots.length]}`));
      const texts = bodies.map((entries, t) => (count === 1 ? `{${slots[t]}` : `{"slots":[${entries}]}`));
      const path = count === 1 ? '/v1/cells/c0/slots' : '/v1/slots';
      const timings = new Timings(
        url,
        [path],
        texts.map((text) => Buffer.from(text)),
        {},
      );
      return () => timings.run(Math.max(20, Math.round(2000 / count))).then(() => timings.take().p50);
    });
    const rows = (await inTurns(trials)).map(({ time, ratio }, i) => [
      CELL_COUNTS[i],
      time.toFixed(0),
      (time / CELL_COUNTS[i]).toFixed(0),
      ratio.toFixed(1),
    ]);
    return formatTable(['cells of 10 × 17 in a request', 'p50 µs', 'µs per cell', 'ratio'], rows);
  });
}

export function octave(): Promise<string> {
  const transports = ['java', 'curl'];
  return withService(async (url) => {
    const trials = transports.map((transport) => () => {
      const code = `radio = slotwise_cell('${url}', 'a', struct(), 'transport', '${transport}'); H = rand(10, 100);
        for t = 1:150, tic; [~, radio] = slotwise_slot(radio, H); seconds(t) = toc; end, disp(1000 * median(seconds))`;
      return Number(execFileSync('octave-cli', ['--norc', '--no-history', '--path', 'clients/octave', '--eval', code]));
    });
    const rows = (await inTurns(trials, 3)).map(({ time, ratio }, i) => [
      transports[i],
      time.toFixed(1),
      ratio.toFixed(2),
    ]);
    return formatTable(['Octave, 10 × 100, over', 'median ms', 'ratio'], rows);
  });
}
