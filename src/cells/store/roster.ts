import { NEW_PHONE, type PhoneMemory } from '../../model/memory.js';
import { mapped } from '../../model/vectors.js';
import type { UserId } from '../requests.js';
import { inNextWindow } from '../slot/value.js';

/** Users that have left are remembered for this many windows, and this many of them at most. */
const ABSENT_WINDOWS = 16;
export const MAX_ABSENT = 1024;

interface Absentee {
  phone: PhoneMemory;
  window: number;
}

/** A bearer's memory is about as large as this many numbers, and a link's estimate has two reports and its pending blocks. */
const [NUMBERS_PER_MEMORY, MEMORIES_PER_LINK] = [250, 2];

export function linkSize(subcarrierCount: number): number {
  return MEMORIES_PER_LINK + Math.ceil((2 * subcarrierCount) / NUMBERS_PER_MEMORY);
}

function sizeOf({ bearers, link }: PhoneMemory): number {
  const hasFlows = bearers.length > 1 || bearers[0]?.id !== undefined;
  return 1 + (hasFlows ? bearers.length : 0) + (link ? linkSize(link.channel?.latest.length ?? 0) : 0);
}

function sizeOfAll(phones: readonly PhoneMemory[]): number {
  let size = 0;
  for (let k = 0; k < phones.length; k++) size += sizeOf(phones[k]);
  return size;
}

/** Who is in a cell, by id, and what is remembered of those that were. 7 and "7" are one user. */
export class Roster {
  constructor(
    public ids: UserId[] = [],
    public phones: PhoneMemory[] = [],
    private window: number = 0,
    public absent: Map<string, Absentee> | undefined = undefined,
  ) {
    for (const { phone } of absent?.values() ?? []) this.absentSize += sizeOf(phone);
    this.presentSize = sizeOfAll(phones);
  }

  private absentSize = 0;
  private presentSize: number;

  /** In memories: one for each user, present or not, and one for each of its flows, and some for its link. */
  get size(): number {
    return this.presentSize + this.absentSize;
  }

  private forget(key: string): void {
    const absentee = this.absent?.get(key);
    if (absentee) this.absentSize -= sizeOf(absentee.phone);
    this.absent?.delete(key);
  }

  isSame(ids: readonly UserId[]): boolean {
    return ids === this.ids || (ids.length === this.ids.length && ids.every((id, k) => id === this.ids[k]));
  }

  /** These users' memories as they stand in `window`, which are only to be read. Changes nothing. */
  recall(ids: readonly UserId[], window: number): PhoneMemory[] {
    const isSame = this.isSame(ids);
    if (isSame && window === this.window) return this.phones.slice();
    const rows = isSame ? undefined : new Map(this.ids.map((id, k) => [String(id), k]));
    return mapped(ids, (id, k) => {
      const row = rows ? rows.get(String(id)) : k;
      const absentee = row === undefined ? this.absent?.get(String(id)) : undefined;
      const known = (row === undefined ? absentee?.phone : this.phones[row]) ?? NEW_PHONE;
      if (known === NEW_PHONE || (absentee?.window ?? this.window) === window) return known;
      return inNextWindow(known, ids.length);
    });
  }

  replace(ids: UserId[], phones: PhoneMemory[], window: number): void {
    if (!this.isSame(ids)) {
      const absent = this.absent ?? new Map<string, Absentee>();
      const staying = new Set(ids.map(String));
      for (const key of staying) this.forget(key);
      this.ids.forEach((id, k) => {
        if (staying.has(String(id))) return;
        absent.set(String(id), { phone: this.phones[k], window: this.window });
        this.absentSize += sizeOf(this.phones[k]);
      });
      this.absent = absent;
    }
    // A map iterates in the order of leaving.
    for (const [key, absentee] of this.absent ?? []) {
      if (window - absentee.window < ABSENT_WINDOWS && (this.absent?.size ?? 0) <= MAX_ABSENT) break;
      this.forget(key);
    }
    if (this.absent?.size === 0) this.absent = undefined;
    this.ids = ids;
    this.phones = phones;
    this.presentSize = sizeOfAll(phones);
    this.window = window;
  }
}
