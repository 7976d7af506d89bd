import type { RadioConfig } from '../model/config.js';
import type { User } from '../model/users.js';
import { listOf } from '../model/vectors.js';
import type { Assignment } from '../solver/rounding/assignment.js';

export interface Allocation {
  owners: number[];
  powers: number[];
  ratesKbps: number[];
}

/** An assignment in the caller's units. */
export function allocationOf(assignment: Assignment, users: readonly User[], config: RadioConfig): Allocation {
  const { subcarrierCount, owners, powers, carriedNats, link } = assignment;
  const share = config.powerBudget / subcarrierCount;
  return {
    owners: listOf(subcarrierCount, (n) => owners[n]),
    powers: listOf(subcarrierCount, (n) => powers[n] * share),
    ratesKbps: users.map(({ backlogKbps }, k) => Math.min(Math.max(0, carriedNats[k]) * link.kbpsPerNat, backlogKbps)),
  };
}
