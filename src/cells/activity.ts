import type { UtilitySpec } from '../model/config.js';
import { Refusal } from '../model/errors.js';
import { curveOf, tangentKbps } from '../model/utility.js';
import { listOf } from '../model/vectors.js';
import type { PreparedSlot } from './cell.js';
import type { SlotAnswer, UserId } from './requests.js';

export interface Frame {
  slot: number;
  owners: number[];
  micros: number;
}

export interface UserView {
  id: UserId;
  accumulatedKbps: number;
  utility: number;
  served?: boolean;
  /** [kbit/s, weight·U]. */
  curve: [number, number][];
}

/** What the dashboard draws of a cell. Owners in `frames` are rows of `users`, or −2 for a user that has left. */
export interface Activity {
  policy?: string;
  frames: Frame[];
  powers: number[];
  users: UserView[];
}

const MAX_FRAMES = 60;
const MAX_WATCHED = 16;
const WATCH_MS = 10_000;

export function userViews(
  answer: SlotAnswer,
  ids: readonly UserId[],
  specOf: (k: number) => { utility: UtilitySpec; weight: number },
): UserView[] {
  const highestKbps = Math.max(1e-9, ...answer.accumulatedRatesKbps);
  return ids.map((id, k) => {
    const { utility, weight } = specOf(k);
    const curve = curveOf(utility);
    const endKbps = Math.max(2 * tangentKbps(curve), 1.1 * highestKbps);
    const points = listOf(61, (i): [number, number] => [(endKbps * i) / 60, weight * curve.value((endKbps * i) / 60)]);
    return {
      id,
      accumulatedKbps: answer.accumulatedRatesKbps[k],
      utility: answer.utilities[k],
      served: answer.served?.[k],
      curve: points,
    };
  });
}

interface Watch {
  until: number;
  frames: (Frame & { ids: UserId[] })[];
  latest?: { answer: SlotAnswer; ids: UserId[] } & Pick<PreparedSlot['task'], 'users' | 'config'>;
}

/** Recent slots of the cells that someone has asked about in the last few seconds. Other cells cost one comparison. */
export class Watches {
  private readonly watches = new Map<string, Watch>();

  record(id: string, { ids, task }: PreparedSlot, answer: SlotAnswer): void {
    const watch = this.watches.size > 0 ? this.watches.get(id) : undefined;
    if (!watch) return;
    if (watch.frames.push({ slot: answer.slot, owners: answer.owners, micros: answer.solver.micros, ids }) > MAX_FRAMES)
      watch.frames.shift();
    watch.latest = { answer, ids, users: task.users, config: task.config };
  }

  forget(id: string): void {
    this.watches.delete(id);
  }

  expire(): void {
    for (const [id, { until }] of this.watches) if (until < performance.now()) this.watches.delete(id);
  }

  /** Starts or renews the watch. */
  read(id: string): Activity {
    this.expire();
    const watch = this.watches.get(id) ?? { until: 0, frames: [] };
    if (watch.until === 0 && this.watches.size >= MAX_WATCHED)
      throw new Refusal('busy', `${MAX_WATCHED} cells are being watched already; close a dashboard`);
    watch.until = performance.now() + WATCH_MS;
    this.watches.set(id, watch);
    if (!watch.latest) return { frames: [], powers: [], users: [] };
    const { answer, ids, users, config } = watch.latest;
    const rows = new Map(ids.map((userId, k) => [String(userId), k]));
    return {
      policy: answer.policy,
      frames: watch.frames.map(({ ids: then, owners, slot, micros }) => ({
        slot,
        micros,
        owners: owners.map((k) => (k < 0 ? k : (rows.get(String(then[k])) ?? -2))),
      })),
      powers: answer.powers,
      users: userViews(answer, ids, (k) => ({
        utility: users?.[k].utility ?? config.utility,
        weight: users?.[k].weight ?? 1,
      })),
    };
  }
}
