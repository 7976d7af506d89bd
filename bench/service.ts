import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** Runs `work` against a service of its own, on a free loopback port. */
export async function withService<T>(work: (url: string) => Promise<T>): Promise<T> {
  const env = { ...process.env, PORT: '0', HOST: '127.0.0.1', LOG_LEVEL: 'warn' };
  const child = spawn(process.execPath, ['dist/cli/main.js', 'serve'], { env, stdio: ['ignore', 'inherit', 'pipe'] });
  try {
    const banner = String((await once(child.stderr, 'data'))[0]);
    const url = /http:\/\/[\d.:]+/.exec(banner)?.[0];
    if (!url) throw new Error(`the service did not start: ${banner}`);
    return await work(url);
  } finally {
    child.kill();
  }
}
