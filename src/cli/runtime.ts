import { readdirSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { setFlagsFromString } from 'node:v8';

// How the service sets up Node, so that a slot does not wait for the runtime's own work.

const NICE_INCREMENT = 10;

export function tuneCollector(): void {
  // V8 takes a cell's state for long-lived, and allocates it as old. Each slot's dead copy then keeps young objects
  // alive, which doubles the pause of a collection, and with it the p99.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Few young objects survive, so helpers save little, and a collection would wait for one that has lost its core.
  setFlagsFromString('--no-parallel-scavenge');
  // Between slots, none of the solver's objects is alive. A full collection then forgets their shapes, and with them the
  // code that was compiled for them. The one that V8 runs on an idle thread always does.
  setFlagsFromString('--retain-maps-for-n-gc=1000000');
  setFlagsFromString('--no-memory-reducer');
}

/** V8 then compiles a function after a third of its usual runs, so most of that is over when the warm-up ends. */
export function compileSooner(): void {
  // Later versions of V8 tier up in other steps, and print an error for this flag.
  if (Number.parseInt(process.versions.node, 10) <= 20) setFlagsFromString('--interrupt-budget=20000');
}

/**
 * Lowers the priority of the threads that Node has started, which compile and collect for the workers too. On a machine
 * with few cores they would otherwise take the main thread's. Only Linux lists them.
 */
export function lowerHelperThreads(): void {
  try {
    const nice = Math.min(19, getPriority() + NICE_INCREMENT);
    for (const thread of readdirSync('/proc/self/task').map(Number))
      if (thread !== process.pid) setPriority(thread, nice);
  } catch {
    // They keep their priority, and the p99 beside long jobs is higher.
  }
}
