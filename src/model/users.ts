import type { RadioConfig, UserSpec } from './config.js';
import { type Curve, curveOf } from './utility.js';

export interface User {
  weight: number;
  curve: Curve;
  /** The most that the user can take in one slot. */
  backlogKbps: number;
}

export function usersOf(config: RadioConfig, userCount: number, specs?: readonly UserSpec[]): User[] {
  const shared = curveOf(config.utility);
  const users: User[] = [];
  for (let k = 0; k < userCount; k++) {
    const spec = specs?.[k];
    users.push({
      weight: spec?.weight ?? 1,
      curve: spec?.utility ? curveOf(spec.utility) : shared,
      backlogKbps: (spec?.backlogBits ?? Infinity) / config.slotDurationMs,
    });
  }
  return users;
}

export function utilitiesOf(users: readonly User[], ratesKbps: ArrayLike<number>): number[] {
  return users.map(({ weight, curve }, k) => weight * curve.value(ratesKbps[k]));
}
