import { mapped } from '../../model/vectors.js';
import { copyUserMemory, NEWCOMER, type UserMemory } from '../../planning/memory/memory.js';
import type { UserId } from '../requests.js';
import { closeWindow } from '../slot/own-state.js';

/** Users that have left are remembered for this many windows, and this many of them at most. */
const ABSENT_WINDOWS = 16;
export const MAX_ABSENT = 1024;

interface Absentee {
  user: UserMemory;
  window: number;
}

const sizeOf = ({ flows }: UserMemory): number => 1 + (flows?.length ?? 0);

/** Who is in a cell, by id, and what is remembered of those that were. 7 and "7" are one user. */
export class Roster {
  constructor(
    public ids: UserId[] = [],
    public users: UserMemory[] = [],
    private window: number = 0,
    public absent: Map<string, Absentee> | undefined = undefined,
  ) {
    for (const { user } of absent?.values() ?? []) this.absentSize += sizeOf(user);
  }

  private absentSize = 0;

  /** In memories: one for each user, present or not, and one for each of its flows. */
  get size(): number {
    let size = this.absentSize;
    for (let k = 0; k < this.users.length; k++) size += sizeOf(this.users[k]);
    return size;
  }

  private forget(key: string): void {
    const absentee = this.absent?.get(key);
    if (absentee) this.absentSize -= sizeOf(absentee.user);
    this.absent?.delete(key);
  }

  isSame(ids: readonly UserId[]): boolean {
    return ids === this.ids || (ids.length === this.ids.length && ids.every((id, k) => id === this.ids[k]));
  }

  /** These users' memories as they stand in `window`, which are only to be read. Changes nothing. */
  recall(ids: readonly UserId[], window: number): UserMemory[] {
    const isSame = this.isSame(ids);
    if (isSame && window === this.window) return this.users.slice();
    const rows = isSame ? undefined : new Map(this.ids.map((id, k) => [String(id), k]));
    return mapped(ids, (id, k) => {
      const row = rows ? rows.get(String(id)) : k;
      const absentee = row === undefined ? this.absent?.get(String(id)) : undefined;
      const known = (row === undefined ? absentee?.user : this.users[row]) ?? NEWCOMER;
      if (known === NEWCOMER || (absentee?.window ?? this.window) === window) return known;
      const user = copyUserMemory(known);
      closeWindow(user, ids.length);
      return user;
    });
  }

  replace(ids: UserId[], users: UserMemory[], window: number): void {
    if (!this.isSame(ids)) {
      const absent = this.absent ?? new Map<string, Absentee>();
      const staying = new Set(ids.map(String));
      for (const key of staying) this.forget(key);
      this.ids.forEach((id, k) => {
        if (staying.has(String(id))) return;
        absent.set(String(id), { user: this.users[k], window: this.window });
        this.absentSize += sizeOf(this.users[k]);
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
    this.users = users;
    this.window = window;
  }
}
