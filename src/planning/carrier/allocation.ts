import type { User } from '../../model/users.js';
import { numbers, wholeNumbers } from '../../model/vectors.js';
import type { Assignment } from '../../solver/rounding/assignment.js';

export interface Allocation {
  owners: number[];
  powers: number[];
  ratesKbps: number[];
}

/** An assignment in the caller's units. Its owners are `rows` of the request, and its rates are by user. */
export function allocationOf(assignment: Assignment, users: readonly User[], rows: readonly number[]): Allocation {
  const { subcarrierCount, carriedNats, link } = assignment;
  const [owners, powers, ratesKbps] = [wholeNumbers(subcarrierCount), numbers(subcarrierCount), numbers(users.length)];
  for (let n = 0; n < subcarrierCount; n++) {
    const k = assignment.owners[n];
    owners[n] = k < 0 ? -1 : rows[k];
    powers[n] = k < 0 ? 0 : assignment.powers[n] * (users[k].powerBudget / subcarrierCount);
  }
  for (let k = 0; k < users.length; k++)
    ratesKbps[k] = Math.min(Math.max(0, carriedNats[k]) * link.kbpsPerNat, users[k].backlogKbps);
  return { owners, powers, ratesKbps };
}
