import { natsOf } from '../../model/link.js';
import { quickLog1p } from '../../solver/logarithms.js';
import type { SlotContext } from '../context.js';
import { type Efficiency, elapsedSlots, type UserMemory } from './memory.js';

const MEMORY_MS = 600;
/** A wider band is sampled, at other subcarriers in each slot. */
const MAX_SAMPLES = 16;
const UNKNOWN: Efficiency = { bandNats: 0, goodNats: 0, presentNats: 0, seenMs: 0 };
/** A channel that has changed by this factor within about this time is another channel, and its past is forgotten. */
const [BREAK_RATIO, PRESENT_MS] = [3, 60];
/** An uplink user sends in bursts, so its power is spread this much thinner than its mean share would spread it. */
const BURSTINESS = 1.5;

interface Look {
  meanNats: number;
  bestNats: number;
}

function lookAt({ snr, users, subcarrierCount, slot, link }: SlotContext, k: number): Look {
  const stride = Math.ceil(subcarrierCount / MAX_SAMPLES);
  let [total, bestNats, count] = [0, 0, 0];
  for (let n = slot % stride; n < subcarrierCount; n += stride) {
    const nats = Math.min(quickLog1p(snr[n * users.length + k]), link.maxNats);
    total += nats;
    bestNats = Math.max(bestNats, nats);
    count++;
  }
  return { meanNats: total / count, bestNats };
}

/** For each call and each guarantee. A phone's flows share one look at its channel. */
export function learnEfficiencies(context: SlotContext): void {
  const { phones, users, memory, hasCalls, isUsable } = context;
  for (let p = 0; p < (phones?.list ?? users).length; p++) {
    const flows = phones?.list[p].flows;
    let look: Look | undefined;
    for (let i = 0; i < (flows?.length ?? 1); i++) {
      const k = flows ? flows[i] : p;
      if (!(hasCalls || users[k].guaranteedKbps > 0) || (!isUsable && memory.users[k].efficiency)) continue;
      look ??= lookAt(context, k);
      learn(context, memory.users[k], look);
    }
  }
}

function learn({ slot, config }: SlotContext, user: UserMemory, { meanNats, bestNats }: Look): void {
  const past = user.efficiency ?? UNKNOWN;
  const slotMs = config.slotDurationMs;
  const elapsedMs = slotMs * elapsedSlots(user, slot);
  const presentPart = past.seenMs > 0 ? Math.min(1, elapsedMs / Math.max(PRESENT_MS, 2 * slotMs)) : 1;
  const presentNats = past.presentNats + presentPart * (meanNats - past.presentNats);
  const hasBroken = presentNats > BREAK_RATIO * past.bandNats || BREAK_RATIO * presentNats < past.bandNats;
  const memoryMs = hasBroken ? PRESENT_MS : Math.max(MEMORY_MS, 4 * slotMs);
  const seenMs = Math.max(elapsedMs, Math.min(memoryMs, past.seenMs + elapsedMs));
  const rate = elapsedMs / seenMs;
  user.efficiency = {
    bandNats: past.bandNats + rate * (meanNats - past.bandNats),
    goodNats: past.goodNats + rate * ((bestNats + meanNats) / 2 - past.goodNats),
    presentNats,
    seenMs,
  };
}

/** The mean rate of a subcarrier over the whole band, just now. An uplink user does better on fewer. */
export function presentNats({ memory }: SlotContext, k: number): number {
  return (memory.users[k].efficiency ?? UNKNOWN).presentNats;
}

/** The mean rate of a user's subcarriers when it holds `count` of them a slot. The more it holds, the worse they are. */
export function natsEach({ memory, subcarrierCount, link }: SlotContext, k: number, count: number): number {
  const { bandNats, goodNats } = memory.users[k].efficiency ?? UNKNOWN;
  const nats = goodNats + (bandNats - goodNats) * Math.min(1, Math.sqrt(count / subcarrierCount));
  if (!link.ownBudgets) return nats;
  return natsOf(link, Math.expm1(nats) * Math.max(1, subcarrierCount / Math.max(1, BURSTINESS * count)));
}

/** The subcarriers a slot that carry `kbps` for a user, searched upwards from `least`. It may exceed the band. */
export function subcarriersFor(context: SlotContext, k: number, kbps: number, least: number = 0): number {
  if (kbps <= 0) return 0;
  let count = least;
  for (let round = 0; round < 12 && count <= context.subcarrierCount; round++) {
    const before = count;
    count = kbps / (context.link.kbpsPerNat * natsEach(context, k, count));
    if (count < 1.01 * before) break;
  }
  return count;
}
