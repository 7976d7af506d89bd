import type { FlowSpec } from '../../model/config.js';
import { Refusal } from '../../model/errors.js';
import type { SlotAnswer } from '../requests.js';
import { type Activity, activityOf, frameOf, type KeptFrame, type SeenSlot } from './activity-views.js';
import type { PreparedSlot } from './cell.js';

export type { Activity };

const MAX_FRAMES = 60;
/** In all the frames of a watch. It is what the widest band has with no antennas. */
const MAX_STREAMS = MAX_FRAMES * 4096;
const MAX_WATCHED = 16;
const WATCH_MS = 10_000;
/** The last slots that are kept for a watch to start with, and their entries in all: about 15 MiB at the most. */
const [MAX_LAST_SLOTS, MAX_LAST_ENTRIES] = [32, 32_768];

interface Watch {
  until: number;
  frames: KeptFrame[];
  latest?: SeenSlot;
}

function append(watch: Watch, seen: SeenSlot): void {
  const streams = seen.answer.owners.length * (seen.config.mimo?.maxLayers ?? 0);
  const kept = Math.min(MAX_FRAMES, Math.ceil(MAX_STREAMS / streams));
  watch.frames.push(frameOf(seen));
  while (watch.frames.length > kept) watch.frames.shift();
  watch.latest = seen;
}

const bearerEntries = ({ utility }: FlowSpec): number => (utility?.type === 'table' ? 1 + utility.points.length : 1);

/** Subcarriers, users, flows, and the lists that they hold. */
function entriesOf({ answer, ids, users }: Omit<SeenSlot, 'config'>): number {
  let count = answer.owners.length + (users ? 0 : ids.length);
  for (let row = 0; users && row < users.length; row++) {
    const user = users[row];
    count += bearerEntries(user) + (user.acks?.length ?? 0);
    if (user.flows) for (const flow of user.flows) count += bearerEntries(flow);
  }
  if (answer.streams)
    for (const streams of answer.streams) count += streams.length * (1 + (streams[0]?.precoder?.length ?? 0));
  return count;
}

/** Recent slots of the cells that someone has just asked about, and the last slot of a few more, which is not copied. */
export class Watches {
  private readonly watches = new Map<string, Watch>();
  /** In the order that they were scheduled. */
  private readonly lastSlots = new Map<string, SeenSlot & { entries: number }>();
  private lastEntries = 0;

  record(id: string, { ids, task: { users, config } }: PreparedSlot, answer: SlotAnswer): void {
    const seen = { answer, ids, users, config, atMs: performance.now(), entries: 0 };
    seen.entries = entriesOf(seen);
    this.forgetLastSlot(id);
    if (seen.entries <= MAX_LAST_ENTRIES) {
      this.lastSlots.set(id, seen);
      this.lastEntries += seen.entries;
    }
    while (this.lastSlots.size > MAX_LAST_SLOTS || this.lastEntries > MAX_LAST_ENTRIES)
      this.forgetLastSlot(this.lastSlots.keys().next().value as string);
    const watch = this.watches.size > 0 ? this.watches.get(id) : undefined;
    if (watch) append(watch, seen);
  }

  forget(id: string): void {
    this.watches.delete(id);
    this.forgetLastSlot(id);
  }

  expire(): void {
    for (const [id, { until }] of this.watches) if (until < performance.now()) this.watches.delete(id);
  }

  /** Starts or renews the watch. `recall` is asked for the last slot if that is not kept here. */
  read(id: string, recall?: () => SeenSlot | undefined): Activity {
    this.expire();
    const watch = this.watches.get(id) ?? { until: 0, frames: [] };
    if (watch.until === 0 && this.watches.size >= MAX_WATCHED)
      throw new Refusal('busy', `${MAX_WATCHED} cells are being watched already; close a dashboard`);
    watch.until = performance.now() + WATCH_MS;
    this.watches.set(id, watch);
    const last = watch.latest ? undefined : (this.lastSlots.get(id) ?? recall?.());
    if (last) append(watch, last);
    return activityOf(watch.latest, watch.frames);
  }

  private forgetLastSlot(id: string): void {
    this.lastEntries -= this.lastSlots.get(id)?.entries ?? 0;
    this.lastSlots.delete(id);
  }
}
