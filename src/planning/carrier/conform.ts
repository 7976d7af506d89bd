import { searchBlocks } from '../../solver/blocks/search.js';
import type { Valuation } from '../../solver/rounding/polish.js';
import { floats } from '../../solver/scratch.js';
import type { SlotContext, Verdict } from '../context.js';
import { duesOf } from '../queues/dues.js';
import { sliceCounts } from '../slices/slices.js';
import { type PlacedRepeat, placeRepeats } from './repeats.js';
import { searchByPhone } from './sharing.js';

export interface Grant {
  row: number;
  prbs: number;
  mcs: number;
  /** Every answer has it. The type leaves it open, for programs that make grants of their own. */
  layers?: number;
  bits: number;
}

/** What is sent beside the assignment's owners and powers. */
export interface Conformed {
  grants: Grant[];
  repeats: PlacedRepeat[];
}

export const NOTHING_SENT: Conformed = { grants: [], repeats: [] };

/** With this many subcarriers for each user, prices alone split an uplink well. */
const AMPLE_SUBCARRIERS = 6;

/** For a policy that states no valuation: stay near its rates, and let whoever has waited the longest go first. */
export function nearAssignment({ assignment, users, memory, slot, kbpsPerNat }: SlotContext): Valuation {
  const [ownKbps, claims] = [floats(users.length), floats(users.length).fill(0.01)];
  for (const k of assignment.owners) if (k >= 0) claims[k]++;
  for (let k = 0; k < users.length; k++) {
    ownKbps[k] = kbpsPerNat * (assignment.usefulNats(k) || 1);
    claims[k] *= Math.min(1000, Math.max(1, slot - memory.users[k].servedSlot));
  }
  return {
    value: (k, kbps) => (claims[k] * kbps) / (ownKbps[k] + kbps),
    slope: (k, kbps) => (claims[k] * ownKbps[k]) / (ownKbps[k] + kbps) ** 2,
  };
}

function breaksQuota(context: SlotContext): boolean {
  const { quotas } = context;
  return (
    quotas !== undefined && sliceCounts(context).some((count, s) => count < quotas.least[s] || count > quotas.most[s])
  );
}

/**
 * The one place where the carrier's rules, the phones, the slices and the guarantees are applied to what a policy chose.
 * Owners that are settled stay, and only their rates are worked out.
 */
export function conform(context: SlotContext, verdict: Verdict, isSettled: boolean = false): Conformed {
  const { assignment, rules, link, users, subcarrierCount, kbpsPerNat, quotas, phones } = context;
  if (isSettled && !rules.isBinding && !phones) return NOTHING_SENT;
  const due = duesOf(context, verdict);
  const isRoughUplink =
    link.ownBudgets &&
    verdict.valuation !== undefined &&
    !(verdict.ratePrices && subcarrierCount >= AMPLE_SUBCARRIERS * users.length);
  if (!rules.isBinding && !phones && !isRoughUplink && !due && !breaksQuota(context)) return NOTHING_SENT;
  verdict.valuation ??= nearAssignment(context);
  const goal = {
    valuation: verdict.valuation,
    kbpsPerNat,
    due,
    quotas,
    tolls: verdict.tolls,
    radios: phones?.list,
    isSettled,
  };
  const repeats = phones && phones.repeats.length > 0 ? placeRepeats(phones.repeats, rules, subcarrierCount) : [];
  const granted =
    phones && !phones.arePlain
      ? searchByPhone(context, phones, goal, repeats, verdict.served)
      : searchBlocks(assignment, rules, goal);
  const grants = granted.map(({ k, prbs, mcs, bits }) => {
    const { row, layers } = phones?.list[k] ?? { row: k, layers: 1 };
    return { row, prbs, mcs, layers, bits };
  });
  return { grants: grants.sort((a, b) => a.row - b.row), repeats };
}
