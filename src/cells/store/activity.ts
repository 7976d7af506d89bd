import type { Direction, RadioConfig, SliceQuota, UserSpec } from '../../model/config.js';
import { Refusal } from '../../model/errors.js';
import { isUsable } from '../../model/tdd.js';
import { usersOf } from '../../model/users.js';
import { tangentKbps } from '../../model/utility.js';
import { listOf } from '../../model/vectors.js';
import type { SlotAnswer, UserId } from '../requests.js';
import type { FlowAnswer } from '../slot/flows.js';
import type { PreparedSlot } from './cell.js';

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
  targetKbps?: number;
  queueAgeMs?: number;
  delayBudgetMs?: number;
  slice?: string;
  layers?: number;
  flows?: FlowAnswer[];
  /** [kbit/s, weight·U]. */
  curve: [number, number][];
}

export interface SliceView extends SliceQuota {
  name: string;
  /** Of the usable subcarriers in the frames shown. */
  share: number;
}

/** What the dashboard draws of a cell. Owners in `frames` are rows of `users`, or −2 for a user that has left. */
export interface Activity {
  policy?: string;
  frames: Frame[];
  powers: number[];
  direction?: Direction;
  slices?: SliceView[];
  users: UserView[];
}

const MAX_FRAMES = 60;
const MAX_WATCHED = 16;
const WATCH_MS = 10_000;

function userViews({ answer, ids, users: specs, config }: Latest): UserView[] {
  const highestKbps = Math.max(1e-9, ...answer.accumulatedRatesKbps);
  const rows = ids.map((_, k) => k);
  return usersOf(config, rows, specs).map(({ curve, weight, headOfLineMs, delayBudgetMs }, k) => {
    const endKbps = Math.max(2 * tangentKbps(curve), 1.1 * highestKbps);
    const points = listOf(61, (i): [number, number] => [(endKbps * i) / 60, weight * curve.value((endKbps * i) / 60)]);
    return {
      id: ids[k],
      accumulatedKbps: answer.accumulatedRatesKbps[k],
      utility: answer.utilities[k],
      served: answer.served?.[k],
      targetKbps: answer.targetRatesKbps?.[k],
      queueAgeMs: headOfLineMs >= 0 ? headOfLineMs : undefined,
      delayBudgetMs: delayBudgetMs < Infinity ? delayBudgetMs : undefined,
      slice: specs?.[k].slice,
      layers: specs?.[k].layers,
      flows: specs?.[k].flows && answer.flows?.[k],
      curve: points,
    };
  });
}

function sliceViews(config: RadioConfig, frames: Watch['frames']): SliceView[] | undefined {
  if (!config.slices) return undefined;
  const usable = frames.filter(({ slot }) => isUsable(config, slot));
  const names = usable.flatMap(({ owners, users }) => owners.map((k) => users?.[k]?.slice));
  return Object.entries(config.slices).map(([name, quota]) => ({
    name,
    ...quota,
    share: names.filter((owner) => owner === name).length / Math.max(1, names.length),
  }));
}

type Latest = { answer: SlotAnswer; ids: UserId[] } & Pick<PreparedSlot['task'], 'users' | 'config'>;

interface Watch {
  until: number;
  frames: (Frame & { ids: UserId[]; users?: readonly Pick<UserSpec, 'slice'>[] })[];
  latest?: Latest;
}

/** Recent slots of the cells that someone has asked about in the last few seconds. Other cells cost one comparison. */
export class Watches {
  private readonly watches = new Map<string, Watch>();

  record(id: string, { ids, task }: PreparedSlot, answer: SlotAnswer): void {
    const watch = this.watches.size > 0 ? this.watches.get(id) : undefined;
    if (!watch) return;
    const { slot, owners, solver } = answer;
    const users = task.config.slices && task.users?.map(({ slice }) => ({ slice }));
    if (watch.frames.push({ slot, owners, micros: solver.micros, ids, users }) > MAX_FRAMES) watch.frames.shift();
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
    const { answer, ids, config } = watch.latest;
    const rows = new Map(ids.map((userId, k) => [String(userId), k]));
    return {
      policy: answer.policy,
      frames: watch.frames.map(({ ids: then, owners, slot, micros }) => ({
        slot,
        micros,
        owners: owners.map((k) => (k < 0 ? k : (rows.get(String(then[k])) ?? -2))),
      })),
      powers: answer.powers,
      direction: config.direction ?? 'downlink',
      slices: sliceViews(config, watch.frames),
      users: userViews(watch.latest),
    };
  }
}
