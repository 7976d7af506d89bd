import type { User } from '../../model/users.js';
import type { Sender } from './sender.js';
import { TUNING } from './tuning.js';

/** How a kind of sender is planned for, and moved. */
export interface Kind {
  isCall: boolean;
  /** Whether it can be given less than it sends now. */
  isElastic: boolean;
  /** Whether it finds its own rate, and backs off at delay. */
  isSelfAdapting: boolean;
  /** Whether its late frames mean that too much was promised. A sender that probes for delay makes its own. */
  tellsOfLoad: boolean;
  /** Its least good rate, over its curve's inflection. */
  margin: 'followerMargin' | 'adapterMargin' | 'markedMargin';
}

export const KINDS = {
  /** Encodes at its target. */
  follower: { isCall: true, isElastic: true, isSelfAdapting: false, tellsOfLoad: true, margin: 'followerMargin' },
  /** L4S: slows down at marks. */
  marked: { isCall: true, isElastic: true, isSelfAdapting: true, tellsOfLoad: true, margin: 'markedMargin' },
  /** GCC, NADA and their like: slows down at delay. */
  adaptive: { isCall: true, isElastic: true, isSelfAdapting: true, tellsOfLoad: false, margin: 'adapterMargin' },
  /** Has not been seen to change its rate, so it is carried whole or not at all. */
  fixed: { isCall: true, isElastic: false, isSelfAdapting: false, tellsOfLoad: true, margin: 'followerMargin' },
  /** Has no deadline, and is paced at its target. */
  bulk: { isCall: false, isElastic: true, isSelfAdapting: false, tellsOfLoad: true, margin: 'followerMargin' },
} as const satisfies Record<string, Kind>;

export function kindOf(user: User, { adapts }: Sender): Kind {
  if (user.followsTarget) return KINDS.follower;
  if (user.delayBudgetMs === Infinity) return KINDS.bulk;
  return user.ecn ? KINDS.marked : adapts ? KINDS.adaptive : KINDS.fixed;
}

/** Infinity for a user whose data has no deadline. */
export function budgetMsOf({ delayBudgetMs, followsTarget, hasQueue }: User): number {
  return delayBudgetMs === Infinity && followsTarget && hasQueue ? TUNING.defaultBudgetMs : delayBudgetMs;
}
