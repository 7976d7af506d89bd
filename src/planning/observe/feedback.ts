import { MAX_FLOWS } from '../../model/bearers.js';
import { type FlowEntry, NO_SPEC, type UserSpec } from '../../model/config.js';
import { afterOutcomes, NEW_DECODING, withPending } from '../../model/decoding-estimate.js';
import { healthAfterAcks, type LinkHealth } from '../../model/link-health.js';
import {
  type BearerMemory,
  copyBearerMemory,
  copyPhoneMemory,
  NEW_BEARER,
  type PhoneMemory,
} from '../../model/memory.js';
import { afterAcks, afterWaiting, NEW_OUTER_LOOP } from '../../model/outer-loop.js';
import { mapped, sum } from '../../model/vectors.js';
import type { SlotInput, SlotTime } from '../observation.js';

// What a request says of the past: what was really sent, what arrived, and what was decoded.

const NO_ACKS: readonly boolean[] = [];

function isInOrder(kept: readonly BearerMemory[], flows: readonly FlowEntry[] | undefined): boolean {
  if (kept.length < (flows?.length ?? 1)) return false;
  for (let i = 0; flows && i < flows.length; i++) if (kept[i].id !== String(flows[i].id)) return false;
  return flows !== undefined || kept[0].id === undefined;
}

/** A phone's bearers in the order of its request. One that is left out is kept while there is room. */
function inOrder(kept: readonly BearerMemory[], flows: readonly FlowEntry[] | undefined): readonly BearerMemory[] {
  const ids: (string | undefined)[] = flows ? mapped(flows, ({ id }) => String(id)) : [undefined];
  const listed = ids.map((id) => kept.find((bearer) => bearer.id === id) ?? { ...NEW_BEARER, id });
  return [...listed, ...kept.filter(({ id }) => !ids.includes(id))].slice(0, MAX_FLOWS);
}

/** Each one's part of a total, in proportion to what it had. */
function partsOf(had: readonly number[], total: number): number[] {
  const whole = sum(had);
  return had.map((own) => total * (whole > 0 ? own / whole : 1 / had.length));
}

/** Puts what the stack really sent in the place of the last slot's rates. `bearers` are copies. */
function correctSent({ config, slot, memory }: SlotInput, bearers: BearerMemory[], sentBits: number): void {
  const { windowSlots, slotDurationMs } = config;
  const granted = bearers.map(({ seenAtMs, sentKbps }) => (seenAtMs === memory.clockMs ? sentKbps : 0));
  const isSameWindow = slot - memory.lastSlot <= slot % windowSlots;
  partsOf(granted, sentBits / slotDurationMs).forEach((kbps, i) => {
    const [bearer, moreKbps] = [bearers[i], kbps - granted[i]];
    const corrected = (average: number): number => Math.max(0, average + moreKbps / windowSlots);
    bearer.sentKbps = kbps;
    bearer.leftoverKbps = Math.max(0, bearer.leftoverKbps - moreKbps);
    if (bearer.averageRateKbps >= 0) bearer.averageRateKbps = corrected(bearer.averageRateKbps);
    if (!isSameWindow) return;
    bearer.accumulatedKbps = corrected(bearer.accumulatedKbps);
    bearer.grantedKbps = corrected(bearer.grantedKbps);
  });
}

/** A caller's S for a flow replaces the cell's. Its S for the whole row is shared among the other flows. */
function correctAccumulated({ flows }: UserSpec, bearers: BearerMemory[], rowKbps: number | undefined): void {
  const unstated = bearers.filter((_, i) => flows?.[i].accumulatedKbps === undefined);
  let statedKbps = 0;
  flows?.forEach(({ accumulatedKbps }, i) => {
    if (accumulatedKbps !== undefined) statedKbps += bearers[i].accumulatedKbps = accumulatedKbps;
  });
  if (rowKbps === undefined) return;
  const had = unstated.map(({ accumulatedKbps }) => accumulatedKbps);
  for (const [i, kbps] of partsOf(had, Math.max(0, rowKbps - statedKbps)).entries()) unstated[i].accumulatedKbps = kbps;
}

function bearersOf(input: SlotInput, row: number, user: UserSpec, phone: PhoneMemory): readonly BearerMemory[] {
  const bearers = isInOrder(phone.bearers, user.flows) ? phone.bearers : inOrder(phone.bearers, user.flows);
  const sentBits = input.memory.lastSlot >= 0 ? user.sentBits : undefined;
  const rowKbps = input.accumulatedRatesKbps?.[row];
  const isStated =
    (rowKbps !== undefined && (rowKbps !== phone.accumulatedKbps || bearers !== phone.bearers)) ||
    user.flows?.some(({ accumulatedKbps }) => accumulatedKbps !== undefined);
  if (sentBits === undefined && !isStated) return bearers;
  const listed = bearers.slice(0, user.flows?.length ?? 1).map(copyBearerMemory);
  if (sentBits !== undefined) correctSent(input, listed, sentBits);
  correctAccumulated(user, listed, rowKbps);
  return listed.length < bearers.length ? [...listed, ...bearers.slice(listed.length)] : listed;
}

function linkOf(
  { memory }: SlotInput,
  { nowMs }: SlotTime,
  user: UserSpec,
  { link }: PhoneMemory,
): PhoneMemory['link'] {
  if (user.reportAgeMs === undefined) return undefined;
  const { acks = NO_ACKS, lostBlocks = 0 } = user;
  let decoding = link?.decoding ?? NEW_DECODING;
  if (acks.length + lostBlocks > 0) decoding = afterOutcomes(decoding, acks, lostBlocks, nowMs);
  // A grant that was not sent has no outcome to wait for.
  if (user.sentBits === 0 && decoding.pending.at(-1)?.atMs === memory.clockMs)
    decoding = withPending(decoding, decoding.pending.slice(0, -1));
  return decoding === link?.decoding ? link : { channel: link?.channel, decoding };
}

/** Each row's memory, once it has heard this request. */
export function pastsOf(input: SlotInput, time: SlotTime): PhoneMemory[] {
  const { nr, slotDurationMs } = input.config;
  return mapped(input.memory.phones, (phone, row) => {
    const user = input.users?.[row] ?? NO_SPEC;
    const bearers = bearersOf(input, row, user, phone);
    const link = linkOf(input, time, user, phone);
    let { outerLoop } = phone;
    if (nr && !link && (outerLoop || user.acks?.length))
      outerLoop = afterWaiting(
        afterAcks(outerLoop ?? NEW_OUTER_LOOP, nr, user.acks ?? NO_ACKS),
        time.slot,
        slotDurationMs,
      );
    if (bearers === phone.bearers && link === phone.link && outerLoop === phone.outerLoop) return phone;
    const heard = copyPhoneMemory(phone);
    heard.bearers = bearers;
    heard.link = link;
    heard.outerLoop = outerLoop;
    return heard;
  });
}

export function healthOf({ config, users, memory, accumulatedRatesKbps }: SlotInput): LinkHealth {
  let { health } = memory;
  if (!config.nr) return health;
  if (accumulatedRatesKbps) health = healthAfterAcks(health, NO_ACKS);
  for (const { acks, sentBits } of users ?? [])
    if (acks?.length || sentBits !== undefined) health = healthAfterAcks(health, acks ?? NO_ACKS);
  return health;
}
