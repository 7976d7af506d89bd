import { type Demo, runDemo } from './demo.js';
import { warmUp } from './warm-up.js';

let isWarm = false;

/** The demo shows the time per slot, which on a cold worker would be the compiler's. */
export default function demoJob(request: Parameters<typeof runDemo>[0]): Demo {
  if (!isWarm) warmUp();
  isWarm = true;
  return runDemo(request);
}
