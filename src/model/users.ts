import type { RadioConfig, UserSpec } from './config.js';
import { invalid, shown } from './errors.js';
import { type Curve, curveOf } from './utility.js';

export interface User {
  weight: number;
  curve: Curve;
  /** The most that the user can take in one slot. */
  backlogKbps: number;
  /** Whether it reported a queue, and that queue as a rate for one slot. A limit may let it take less. */
  hasQueue: boolean;
  queuedKbps: number;
  /** Whether its age is that of a whole frame, and not of a packet. */
  isFramed: boolean;
  /** Negative when it is not reported. */
  headOfLineMs: number;
  /** Infinity with no deadline, or no queue to apply one to. */
  delayBudgetMs: number;
  followsTarget: boolean;
  ecn: boolean;
  /** The lesser of its `maxKbps` and its `limitKbps`. */
  maxKbps: number;
  /** What its S may not pass. */
  limitKbps: number;
  minKbps: number;
  guaranteedKbps: number;
  /** Its place among the config's slices, or −1. */
  slice: number;
  /** In the downlink, the cell's. */
  powerBudget: number;
}

export const MAX_FLOWS = 32;
export const NO_SPEC: UserSpec = {};

/** Infinity for a user that reports no queue. */
export function queuedBits({ backlogBits }: UserSpec): number {
  return backlogBits ?? Infinity;
}

export function hasDeadline(spec: UserSpec, config: RadioConfig): boolean {
  return spec.delayBudgetMs !== undefined || (config.delayBudgetMs !== undefined && queuedBits(spec) < Infinity);
}

function checkSlice({ slices }: RadioConfig, slice: string, place: string): void {
  if (slices && Object.hasOwn(slices, slice)) return;
  const names = Object.keys(slices ?? {}).map(shown);
  const cure = names.length > 0 ? `config.slices has ${names.join(', ')}` : 'name it in config.slices first';
  throw invalid(`${place}.slice is ${shown(slice)}, which is not a slice of this cell; ${cure}`);
}

/** Refuses the fields that are wrong only in this cell. */
export function checkUsers(config: RadioConfig, subcarrierCount: number, specs: readonly UserSpec[] = []): void {
  const { direction, nr } = config;
  for (let k = 0; k < specs.length; k++) {
    const { slice, powerBudget, acks, flows, retransmit, fullPowerSubcarriers } = specs[k];
    if (slice !== undefined) checkSlice(config, slice, `users[${k}]`);
    flows?.forEach((flow, i) => {
      if (flow.slice !== undefined) checkSlice(config, flow.slice, `users[${k}].flows[${i}]`);
    });
    if (retransmit !== undefined && retransmit > subcarrierCount)
      throw invalid(
        `users[${k}].retransmit is ${retransmit} subcarriers, and the band has ${subcarrierCount}; count it in columns of gains`,
      );
    if (fullPowerSubcarriers !== undefined && direction !== 'uplink')
      throw invalid(
        `users[${k}].fullPowerSubcarriers is for the uplink; leave it out, or set config.direction to "uplink"`,
      );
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
    const maxKbps = Math.min(spec.maxKbps ?? Infinity, spec.limitKbps ?? Infinity);
    users.push({
      weight: spec.weight ?? 1,
      curve: spec.utility ? curveOf(spec.utility) : shared,
      backlogKbps: bits / config.slotDurationMs,
      hasQueue,
      queuedKbps: bits / config.slotDurationMs,
      isFramed: 'isFramed' in spec,
      headOfLineMs: spec.headOfLineMs ?? -1,
      delayBudgetMs: hasQueue ? (spec.delayBudgetMs ?? config.delayBudgetMs ?? Infinity) : Infinity,
      followsTarget: spec.followsTarget ?? false,
      ecn: spec.ecn ?? false,
      maxKbps,
      limitKbps: hasQueue ? (spec.limitKbps ?? Infinity) : maxKbps,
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
