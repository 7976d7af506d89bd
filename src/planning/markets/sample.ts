import { copierOf } from '../../model/copier.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext } from '../context.js';
import { isNewcomer } from '../memory/memory.js';
import { canFollow } from './course.js';

/** A sample has this many subcarriers at least, and this many for each user that is likely to be served. */
const [LEAST_SUBCARRIERS, PER_USER] = [32, 4];
/** With fewer slots than this to come, too little is left to correct what a sample gets wrong. */
const LEAST_LATER_SLOTS = 3;

let copyContext: ((context: SlotContext) => SlotContext) | undefined;

/**
 * The slot that a plan is made on. In a wide band that is every so many subcarriers, each standing for its neighbours,
 * since the present slot is a small part of the plan and most of its cost. Otherwise it is the context itself, as it
 * is in the uplink, where a sample would cost 2% of the utility in overload.
 */
export function sampleOf(context: SlotContext): SlotContext {
  const { users, memory, subcarrierCount, laterSlots, link, slot } = context;
  if (laterSlots < LEAST_LATER_SLOTS || link.ownBudgets || !canFollow(context)) return context;
  let served = 0;
  for (const user of memory.users) served += Number(user.ratePrice > 0 || isNewcomer(user));
  const stride = Math.floor(subcarrierCount / Math.max(LEAST_SUBCARRIERS, PER_USER * served));
  if (stride < 2) return context;
  const count = Math.floor(subcarrierCount / stride);
  const snr = floats(count * users.length);
  for (let i = 0, n = slot % stride; i < count; i++, n += stride)
    for (let k = 0; k < users.length; k++) snr[i * users.length + k] = context.snr[n * users.length + k];
  copyContext ??= copierOf(context);
  const sample = copyContext(context);
  sample.snr = snr;
  sample.subcarrierCount = count;
  sample.kbpsPerNat *= subcarrierCount / count;
  sample.assignment = new Assignment(snr, link, users);
  return sample;
}
