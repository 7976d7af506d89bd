import type { Extras } from '../http/services.js';
import { rehearsal } from './rehearsal.js';

export const EXTRAS: Extras = {
  // Through the package root, so that tests which import the source find the compiled module too.
  demoModule: new URL('../../dist/simulation/demo-job.js', import.meta.url).href,
  rehearsal,
};
