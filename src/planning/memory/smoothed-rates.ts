import { bandMeans } from '../../solver/forecast/channel-history.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext } from '../context.js';
import { keptRateKbps } from './memory.js';

/** R̄ before this slot, with a small head start that keeps it above 0. It is 0 for a user with no channel. */
export function smoothedRatesKbps({ snr, users, memory, config, kbpsPerNat }: SlotContext): Float64Array {
  const meanSnr = bandMeans(snr, users.length);
  const rates = floats(users.length);
  for (let k = 0; k < users.length; k++) {
    const headStartKbps = 1e-2 * kbpsPerNat * Math.log1p(meanSnr[k]);
    rates[k] = meanSnr[k] > 0 ? keptRateKbps(memory.users[k], config.windowSlots) + headStartKbps : 0;
  }
  return rates;
}
