import type { Deficits } from '../../solver/blocks/problem.js';
import { zeros } from '../../solver/scratch.js';
import type { Observation } from '../observation.js';
import type { Worth } from '../worth.js';

/** A few bytes are worth nothing to a curve for video, but they may be a handshake, so they wait no longer than this. */
const SMALL_WAIT_MS = 10;
/** A probe carries at least a few bytes, on the one subcarrier that they need. */
const PROBE_BITS = 24;
// Below every guarantee that cannot wait, which has from 1 to 3.
const [SMALL_PRECEDENCE, PROBE_PRECEDENCE, WAITING_PRECEDENCE] = [0.1, 0.2, 0.3];

/** Whether the bearer's best subcarrier would empty its queue. */
function isSmall({ snr, phones, bearers, subcarrierCount, rules }: Observation, k: number): boolean {
  const { phone, backlogKbps } = bearers[k];
  const nats = backlogKbps / (rules.link.kbpsPerNat * phones[phone].rateScale * rules.slotShare);
  if (!(nats <= rules.link.maxNats && nats < 100)) return false;
  const least = Math.expm1(nats);
  for (let n = 0; n < subcarrierCount; n++) if (snr[n * phones.length + phone] >= least) return true;
  return false;
}

/** By bearer: what it must get before anyone's utility counts, and who goes first when not all can. */
export function deficitsOf(observation: Observation, worth: Worth): Deficits | undefined {
  const { bearers, phones, kbpsPerNat, laterSlots, rules, config } = observation;
  const { guarantees = observation.guarantees, clearsSmallBacklogs } = worth;
  const owed: number[] = [];
  const probed: number[] = [];
  const small: number[] = [];
  for (let k = 0; k < bearers.length; k++) {
    const { backlogKbps, queuedKbps, delayBudgetMs, ageMs, phone } = bearers[k];
    if (!(backlogKbps > 0)) continue;
    const hasWaited = delayBudgetMs === Infinity && ageMs >= SMALL_WAIT_MS && backlogKbps === queuedKbps;
    if (guarantees && guarantees.deficitKbps[k] > 0) owed.push(k);
    else if (clearsSmallBacklogs && hasWaited && isSmall(observation, k)) small.push(k);
    else if (phones[phone].needsProbe) probed.push(k);
  }
  if (owed.length + probed.length + small.length === 0) return undefined;
  const [nats, precedence] = [zeros(bearers.length), zeros(bearers.length)];
  const weights = [...new Set(owed.map((k) => bearers[k].weight))].sort((a, b) => a - b);
  for (const k of owed) {
    nats[k] = (guarantees?.deficitKbps[k] ?? 0) / kbpsPerNat;
    precedence[k] = 1 + (2 * weights.indexOf(bearers[k].weight)) / weights.length;
  }
  // A trickle wastes most of a subcarrier and a whole grant, so while it has time it gives way, and leaves a grant free.
  const waiting = owed.filter(
    (k) => laterSlots >= owed.length && 2 * bearers[k].ageMs < bearers[k].delayBudgetMs && isSmall(observation, k),
  );
  let grantsLeft = Math.max(1, rules.maxUsers - 1) - (owed.length - waiting.length);
  const queue = (list: number[], rank: number, mostKbps: number): void => {
    for (const k of list.sort((a, b) => bearers[b].ageMs - bearers[a].ageMs || a - b)) {
      nats[k] = grantsLeft-- > 0 ? Math.min(mostKbps, bearers[k].backlogKbps) / rules.link.kbpsPerNat : 0;
      precedence[k] = rank;
    }
  };
  queue(waiting, WAITING_PRECEDENCE, Infinity);
  queue(probed, PROBE_PRECEDENCE, PROBE_BITS / config.slotDurationMs);
  queue(small, SMALL_PRECEDENCE, Infinity);
  return { nats, precedence };
}
