import { listOf, mean } from '../../model/vectors.js';
import type { SlotContext, Verdict } from '../context.js';
import { nearAssignment } from './conform.js';

/** What is owed, by a guarantee or to a slice, is weighed this far above the greatest of the policy's own weights. */
const OWED = 4;

/**
 * Per row, from 0 to 1: what its rate is worth, for a base station that places blocks itself. A phone has its keenest
 * flow's. An idle row has the mean, since its next packet may come before the next answer does.
 */
export function prioritiesOf(context: SlotContext, verdict: Verdict, rowCount: number): number[] {
  const { users, rows, guarantees, quotas, memory } = context;
  if (!context.isUsable || users.length === 0) return listOf(rowCount, () => 0);
  const valuation = verdict.valuation ?? nearAssignment(context);
  const own = users.map((_, k) => verdict.ratePrices?.[k] || valuation.slope(k, 0) || 0);
  const top = own.reduce((a, b) => Math.max(a, b)) || 1;
  const hasData = listOf(rowCount, () => false);
  users.forEach(({ backlogKbps }, k) => {
    hasData[rows[k]] ||= backlogKbps > 0;
  });
  const priorities = listOf(rowCount, () => -1);
  users.forEach(({ slice, backlogKbps, queuedKbps }, k) => {
    const isOwed = (guarantees?.dueKbps[k] ?? 0) > 0 || (quotas && slice >= 0 && memory.accounts[slice].debt >= 1);
    const isBarred = quotas?.most[slice] === 0 || (backlogKbps === 0 && (queuedKbps > 0 || hasData[rows[k]]));
    priorities[rows[k]] = Math.max(priorities[rows[k]], isBarred ? 0 : isOwed ? OWED : own[k] / top);
  });
  const usual = mean(own) / top;
  const most = Math.max(1, ...priorities.filter((priority) => priority > 1));
  return priorities.map((priority) => (priority < 0 ? usual : priority) / most);
}
