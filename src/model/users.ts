import type { QueuedFrame, RadioConfig, UserSpec } from './config.js';
import { invalid, shown } from './errors.js';
import { type Curve, curveOf } from './utility.js';

export interface User {
  weight: number;
  curve: Curve;
  /** The most that the user can take in one slot. */
  backlogKbps: number;
  /** Whether that is a queue which it reported. */
  hasQueue: boolean;
  frames: readonly QueuedFrame[] | undefined;
  /** Negative when it is not reported. */
  headOfLineMs: number;
  /** Infinity with no deadline, or no queue to apply one to. */
  delayBudgetMs: number;
  followsTarget: boolean;
  ecn: boolean;
  maxKbps: number;
  minKbps: number;
  guaranteedKbps: number;
  /** Its place among the config's slices, or −1. */
  slice: number;
  /** In the downlink, the cell's. */
  powerBudget: number;
}

export const NO_SPEC: UserSpec = {};

/** Infinity for a user that reports no queue. */
export function queuedBits({ frames, backlogBits }: UserSpec): number {
  if (!frames) return backlogBits ?? Infinity;
  let bits = 0;
  for (const frame of frames) bits += frame[0];
  return bits;
}

export function hasDeadline(spec: UserSpec, config: RadioConfig): boolean {
  return spec.delayBudgetMs !== undefined || (config.delayBudgetMs !== undefined && queuedBits(spec) < Infinity);
}

/** Refuses the fields that are wrong only in this cell. */
export function checkUsers({ slices, direction, nr }: RadioConfig, specs: readonly UserSpec[] = []): void {
  for (let k = 0; k < specs.length; k++) {
    const { slice, powerBudget, acks } = specs[k];
    if (slice !== undefined && !(slices && Object.hasOwn(slices, slice))) {
      const names = Object.keys(slices ?? {}).map(shown);
      const cure = names.length > 0 ? `config.slices has ${names.join(', ')}` : 'name it in config.slices first';
      throw invalid(`users[${k}].slice is ${shown(slice)}, which is not a slice of this cell; ${cure}`);
    }
    if (powerBudget !== undefined && direction !== 'uplink')
      throw invalid(
        `users[${k}].powerBudget is for the uplink, and in a downlink cell all users share one budget; leave it out, or set config.direction to "uplink"`,
      );
    if (acks && acks.length > 0 && !nr)
      throw invalid(`users[${k}].acks adapt NR grants, and this cell makes none; leave them out, or set config.nr`);
  }
}

export function usersOf(config: RadioConfig, rows: readonly number[], specs?: readonly UserSpec[]): User[] {
  const shared = curveOf(config.utility);
  const sliceNames = config.slices && Object.keys(config.slices);
  const users: User[] = [];
  for (const row of rows) {
    const spec = specs?.[row] ?? NO_SPEC;
    const bits = queuedBits(spec);
    const hasQueue = bits < Infinity;
    users.push({
      weight: spec.weight ?? 1,
      curve: spec.utility ? curveOf(spec.utility) : shared,
      backlogKbps: bits / config.slotDurationMs,
      hasQueue,
      frames: spec.frames,
      headOfLineMs: spec.frames ? (spec.frames.find((frame) => frame[0] > 0)?.[1] ?? 0) : (spec.headOfLineMs ?? -1),
      delayBudgetMs: hasQueue ? (spec.delayBudgetMs ?? config.delayBudgetMs ?? Infinity) : Infinity,
      followsTarget: spec.followsTarget ?? false,
      ecn: spec.ecn ?? false,
      maxKbps: spec.maxKbps ?? Infinity,
      minKbps: spec.minKbps ?? 0,
      guaranteedKbps: spec.guaranteedKbps ?? 0,
      slice: sliceNames && spec.slice !== undefined ? sliceNames.indexOf(spec.slice) : -1,
      powerBudget: spec.powerBudget ?? config.powerBudget,
    });
  }
  return users;
}

export function utilitiesOf(users: readonly User[], ratesKbps: ArrayLike<number>): number[] {
  return users.map(({ weight, curve }, k) => weight * curve.value(ratesKbps[k]));
}
