import { searchBlocks } from '../../solver/blocks/search.js';
import type { Goal } from '../../solver/blocks/worth.js';
import type { Valuation } from '../../solver/rounding/polish.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { sliceCounts } from '../slices/slices.js';

/** With this many subcarriers for each user, prices alone split an uplink well. */
const AMPLE_SUBCARRIERS = 6;

/** For a policy that states no valuation: stay near its rates, and let whoever has waited the longest go first. */
function nearAssignment({ assignment, users, memory, slot, kbpsPerNat }: SlotContext): Valuation {
  const [ownKbps, claims] = [floats(users.length), floats(users.length).fill(0.01)];
  for (const k of assignment.owners) if (k >= 0) claims[k]++;
  for (let k = 0; k < users.length; k++) {
    ownKbps[k] = kbpsPerNat * (assignment.usefulNats(k) || 1);
    claims[k] *= Math.min(1000, slot - memory.users[k].servedSlot);
  }
  return {
    value: (k, kbps) => (claims[k] * kbps) / (ownKbps[k] + kbps),
    slope: (k, kbps) => (claims[k] * ownKbps[k]) / (ownKbps[k] + kbps) ** 2,
  };
}

function dueOf({ guarantees, users, kbpsPerNat }: SlotContext): Goal['due'] {
  if (!guarantees?.dueKbps.some((kbps) => kbps > 0)) return undefined;
  const due = { nats: floats(users.length), precedence: floats(users.length) };
  const weights = [...new Set(users.filter((_, k) => guarantees.dueKbps[k] > 0).map(({ weight }) => weight))].sort(
    (a, b) => a - b,
  );
  users.forEach(({ weight }, k) => {
    due.nats[k] = guarantees.dueKbps[k] / kbpsPerNat;
    due.precedence[k] = 1 + (2 * Math.max(0, weights.indexOf(weight))) / weights.length;
  });
  return due;
}

function breaksQuota(context: SlotContext): boolean {
  const { quotas } = context;
  return (
    quotas !== undefined && sliceCounts(context).some((count, s) => count < quotas.least[s] || count > quotas.most[s])
  );
}

/** The one place where the carrier's rules, the slices and the guarantees are applied to what a policy chose. */
export function conform(context: SlotContext, verdict: Verdict): void {
  const { assignment, rules, link, users, subcarrierCount, kbpsPerNat, quotas } = context;
  const due = dueOf(context);
  const isRoughUplink =
    link.ownBudgets &&
    verdict.valuation !== undefined &&
    !(verdict.ratePrices && subcarrierCount >= AMPLE_SUBCARRIERS * users.length);
  if (!rules.isBinding && !isRoughUplink && !due && !breaksQuota(context)) return;
  const valuation = verdict.valuation ?? nearAssignment(context);
  searchBlocks(assignment, rules, { valuation, kbpsPerNat, due, quotas, tolls: verdict.tolls });
}
