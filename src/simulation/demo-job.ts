import { Scheduler } from '../library/scheduler.js';
import { type Demo, runDemo } from './demo.js';
import { rehearsal } from './rehearsal.js';

let coldRounds = 12;

/** The demo shows the time per slot, which on a cold worker would be the compiler's. */
export default function demoJob(request: Parameters<typeof runDemo>[0]): Demo {
  for (; coldRounds > 0; coldRounds--) {
    for (const { config, slots } of rehearsal()) {
      const scheduler = new Scheduler(config);
      for (const slot of slots) scheduler.slot(slot);
    }
  }
  return runDemo(request);
}
