import { SingleBar } from 'cli-progress';

const QUIET_MS = 1000;
const STEPS = 1000;

/** Runs `work` with a bar on standard error, which appears only once the work has proved long. */
export async function withProgress<T>(work: (show: (share: number) => void) => Promise<T>): Promise<T> {
  const { isTTY } = process.stderr;
  const bar = new SingleBar({
    format: '{bar} {percentage}%, about {left} s left',
    noTTYOutput: true,
    notTTYSchedule: 3_600_000,
    clearOnComplete: isTTY,
    linewrap: true,
  });
  const start = performance.now();
  let nextAt = start + (isTTY ? QUIET_MS : 10 * QUIET_MS);
  try {
    return await work((share) => {
      const now = performance.now();
      if (now < nextAt || !(share > 0)) return;
      nextAt = now + (isTTY ? 200 : 10_000);
      const payload = { left: Math.round(((now - start) * (1 - share)) / share / 1000) };
      if (!bar.isActive) return bar.start(STEPS, Math.floor(share * STEPS), payload);
      bar.update(Math.floor(share * STEPS), payload);
      // The bar's own timer cannot fire while the work holds the thread.
      bar.render();
    });
  } finally {
    if (bar.isActive) bar.update(STEPS, { left: 0 });
    bar.stop();
  }
}
