import type { CheckedSlot } from '../../cells/requests.js';
import { type FlowEntry, newSpec, type UserSpec } from '../../model/config.js';
import type { Readers } from './readers.js';

// A user that has been read has every field, and most are undefined. Each would be copied by its name between threads, so
// only those that it states cross.

function stated(spec: UserSpec): UserSpec {
  const fields: Record<string, unknown> = {};
  for (const name in spec) if (spec[name as keyof UserSpec] !== undefined) fields[name] = spec[name as keyof UserSpec];
  if (spec.flows) fields.flows = spec.flows.map(stated);
  return fields;
}

function whole(fields: UserSpec): UserSpec {
  const spec = Object.assign(newSpec(), fields);
  spec.flows &&= spec.flows.map(whole) as FlowEntry[];
  return spec;
}

export function packed<Slot extends { users?: UserSpec[] }>(slot: Slot): Slot {
  return { ...slot, users: slot.users?.map(stated) };
}

/** Undoes `packed`, in place. */
export function unpacked<Slot extends { users?: UserSpec[] }>(slot: Slot): Slot {
  slot.users &&= slot.users.map(whole);
  return slot;
}

/** Replaces each slot of a body that has been read. */
export function withSlots<Read extends ReturnType<Readers[keyof Readers]>>(
  read: Read,
  change: (slot: CheckedSlot) => CheckedSlot,
): Read {
  if ('slot' in read) read.slot = change(read.slot);
  for (const entry of 'entries' in read ? read.entries : [read])
    if ('request' in entry) entry.request = change(entry.request);
  return read;
}
