import type { Gain } from '../../api/schemas/requests.js';
import { invalid, shown } from '../../model/errors.js';
import { byName } from '../trace.js';
import { endOf, type Span } from './clocks.js';
import type { Report } from './reports.js';

/** One slot of a table: each user's gains, by subcarrier. */
export interface Gathered {
  place: string;
  at: number;
  users: Map<string, Map<number, Gain>>;
}

/** The usual time between one user's reports is taken from this many. */
const TIMED_REPORTS = 5000;
/** A slot ends this early, since clocks jitter. */
const JITTER = 0.1;
/** A longer silence is a pause in the recording, and is closed up. */
const MAX_HELD_SLOTS = 1000;

export async function* inOrder(reports: AsyncIterable<Report>, isSortable: boolean): AsyncGenerator<Report> {
  const held: Report[] = [];
  let latest = -Infinity;
  for await (const report of reports) {
    if (isSortable) held.push(report);
    else if (report.at < latest)
      throw invalid(
        `${report.place}: ${report.at} comes after ${latest}; files over 16 MiB in all are streamed, so sort each by slot or time`,
      );
    else yield report;
    latest = report.at;
  }
  yield* held.sort((a, b) => a.at - b.at);
}

/** Each distinct slot value is the next slot, and holds the users that have a row in it. */
export async function* bySlot(reports: AsyncIterable<Report>): AsyncGenerator<Gathered> {
  let slot: Gathered | undefined;
  for await (const { place, at, user, gains } of reports) {
    if (slot && slot.at !== at) yield slot;
    if (slot?.at !== at) slot = { place, at, users: new Map() };
    const row = slot.users.get(user) ?? new Map<number, Gain>();
    if (row.has(gains[0][0]))
      throw invalid(
        `${place} repeats an earlier row for slot ${at} and user ${shown(user)}; keep one, or number the slots without wrapping`,
      );
    for (const [n, gain] of gains) row.set(n, gain);
    slot.users.set(user, row);
  }
  if (slot) yield slot;
}

/** The median time between two reports of one user. */
export async function usualStep(reports: AsyncIterable<Report>): Promise<number> {
  const last = new Map<string, number>();
  const steps: number[] = [];
  for await (const { user, at } of reports) {
    const step = at - (last.get(user) ?? at);
    last.set(user, at);
    if (step > 0 && steps.push(step) >= TIMED_REPORTS) break;
  }
  return steps.sort((a, b) => a - b)[(steps.length - 1) >> 1] ?? 1;
}

/** A slot for every `step` of time, in which each user has its latest report, and none once its rows have ended. */
export async function* byTime(
  reports: AsyncIterable<Report>,
  step: number,
  spans: ReadonlyMap<string, Span>,
  notes: Set<string>,
): AsyncGenerator<Gathered> {
  const held = (slot: Gathered, at: number): Gathered => {
    const users = new Map(slot.users);
    for (const [user, row] of users) {
      if (at + JITTER * step < endOf(spans.get(user) as Span, step)) continue;
      notes.add('a user has no report once its rows have ended');
      users.set(user, new Map([...row.keys()].map((n) => [n, null])));
    }
    return { ...slot, users };
  };
  let slot: Gathered | undefined;
  for await (const { place, at, user, gains } of reports) {
    const passed = slot ? Math.floor((at - slot.at) / step + JITTER) : 0;
    if (passed > MAX_HELD_SLOTS) notes.add(`silences of over ${MAX_HELD_SLOTS} slots closed up`);
    for (let i = 0; slot && i < (passed > MAX_HELD_SLOTS ? 1 : passed); i++) yield held(slot, slot.at + i * step);
    if (!slot || passed > 0) {
      const due = slot ? slot.at + passed * step : at;
      // The slots follow a clock that drifts, but not one user's later turn within them.
      slot = { place, at: Math.abs(at - due) < JITTER * step ? at : due, users: new Map(slot?.users) };
    }
    const row = new Map(slot.users.get(user));
    for (const [n, gain] of gains) row.set(n, gain);
    slot.users.set(user, row);
  }
  if (slot) yield held(slot, slot.at);
}

/** The slots with a row for each of these users, which is empty while a user is away. */
export async function* withEveryone(
  slots: AsyncIterable<Gathered>,
  names: readonly string[],
): AsyncGenerator<Gathered> {
  for await (const slot of slots) {
    const [any] = slot.users.values();
    const empty = new Map([...any.keys()].map((n) => [n, null]));
    yield { ...slot, users: new Map(names.map((name) => [name, slot.users.get(name) ?? empty])) };
  }
}

/** Files side by side, each from its own start, until one ends. */
export async function* sideBySide(files: AsyncGenerator<Gathered>[], notes: Set<string>): AsyncGenerator<Gathered> {
  for (;;) {
    const slots = (await Promise.all(files.map((file) => file.next()))).flatMap(({ done, value }) =>
      done ? [] : [value],
    );
    if (slots.length > 0 && slots.length < files.length) notes.add('cut to the shortest file');
    if (slots.length < files.length) return;
    yield { ...slots[0], users: new Map(slots.flatMap(({ users }) => [...users])) };
  }
}

/** Returns a function that lays a slot out, with users in order of name and the first slot's subcarriers. */
export function matrixMaker(): (slot: Gathered) => { gains: Gain[][]; ids: string[] } {
  let subcarriers: number[] | undefined;
  return ({ place, at, users }) => {
    subcarriers ??= [...new Set([...users.values()].flatMap((row) => [...row.keys()]))].sort((a, b) => a - b);
    const columns = subcarriers;
    const rows = [...users].sort(([a], [b]) => byName(a, b));
    const gains = rows.map(([id, row]) => {
      if (row.size === columns.length && columns.every((n) => row.has(n)))
        return columns.map((n) => row.get(n) ?? null);
      throw invalid(
        `${place}: in slot ${at}, user ${shown(id)} lacks some of the trace's ${columns.length} subcarriers, or has others; for no report, keep the row and leave its gain empty`,
      );
    });
    return { gains, ids: rows.map(([id]) => id) };
  };
}
