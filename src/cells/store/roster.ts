import { copyUserMemory, NEWCOMER, type UserMemory } from '../../planning/memory/memory.js';
import type { UserId } from '../requests.js';
import { closeWindow } from '../slot/own-state.js';

/** Users that have left are remembered for this many windows, and this many of them at most. */
const ABSENT_WINDOWS = 16;
const MAX_ABSENT = 1024;

interface Absentee {
  user: UserMemory;
  window: number;
}

/** Who is in a cell, by id, and what is remembered of those that were. 7 and "7" are one user. */
export class Roster {
  ids: UserId[] = [];
  users: UserMemory[] = [];
  private window = 0;
  private absent: Map<string, Absentee> | undefined = undefined;

  get size(): number {
    return this.ids.length + (this.absent?.size ?? 0);
  }

  isSame(ids: readonly UserId[]): boolean {
    return ids === this.ids || (ids.length === this.ids.length && ids.every((id, k) => id === this.ids[k]));
  }

  /** These users' memories as they stand in `window`, which are only to be read. Changes nothing. */
  recall(ids: readonly UserId[], window: number): UserMemory[] {
    const isSame = this.isSame(ids);
    if (isSame && window === this.window) return this.users.slice();
    const rows = isSame ? undefined : new Map(this.ids.map((id, k) => [String(id), k]));
    return ids.map((id, k) => {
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
      for (const key of staying) absent.delete(key);
      this.ids.forEach((id, k) => {
        if (!staying.has(String(id))) absent.set(String(id), { user: this.users[k], window: this.window });
      });
      this.absent = absent;
    }
    // A map iterates in the order of leaving.
    for (const [key, absentee] of this.absent ?? []) {
      if (window - absentee.window < ABSENT_WINDOWS && (this.absent?.size ?? 0) <= MAX_ABSENT) break;
      this.absent?.delete(key);
    }
    if (this.absent?.size === 0) this.absent = undefined;
    this.ids = ids;
    this.users = users;
    this.window = window;
  }
}
