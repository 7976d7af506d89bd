import { SingleBar } from 'cli-progress';

const QUIET_MS = 1000;
const STEPS = 1000;

/** Runs `work` with a bar on standard error, which appears only once the work has proved long. */
export async function withProgress<T>(work: (show: (share: number) => void) => Promise<T>): Promise<T> {
  const bar = new SingleBar({
    format: '{bar} {percentage}%, about {eta_formatted} left',
    noTTYOutput: true,
    clearOnComplete: true,
    linewrap: true,
    etaBuffer: 50,
  });
  let nextAt = performance.now() + QUIET_MS;
  try {
    return await work((share) => {
      if (performance.now() < nextAt) return;
      nextAt = performance.now() + (process.stderr.isTTY ? 200 : 10_000);
      if (bar.isActive) bar.update(Math.floor(share * STEPS));
      else bar.start(STEPS, Math.floor(share * STEPS));
      // The bar's own timer cannot fire while the work holds the thread.
      bar.render();
    });
  } finally {
    bar.stop();
  }
}
