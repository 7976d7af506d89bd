import type { User } from '../../model/users.js';
import type { Assignment } from '../../solver/rounding/assignment.js';

export interface Allocation {
  owners: number[];
  powers: number[];
  ratesKbps: number[];
}

/** An assignment in the caller's units. Its owners are `rows` of the request, and its rates are by user. */
export function allocationOf(assignment: Assignment, users: readonly User[], rows: readonly number[]): Allocation {
  const { subcarrierCount, carriedNats, link } = assignment;
  const allocation: Allocation = { owners: [], powers: [], ratesKbps: [] };
  const { owners, powers, ratesKbps } = allocation;
  for (let n = 0; n < subcarrierCount; n++) {
    const k = assignment.owners[n];
    owners.push(k < 0 ? -1 : rows[k]);
    powers.push(k < 0 ? 0 : assignment.powers[n] * (users[k].powerBudget / subcarrierCount));
  }
  for (let k = 0; k < users.length; k++)
    ratesKbps.push(Math.min(Math.max(0, carriedNats[k]) * link.kbpsPerNat, users[k].backlogKbps));
  return allocation;
}
