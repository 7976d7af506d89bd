import type { User } from '../../model/users.js';
import { type Curve, tangentKbps } from '../../model/utility.js';
import type { Sender } from './sender.js';
import { TUNING } from './tuning.js';

/** How a kind of sender is planned for, and moved. */
export interface Kind {
  isCall: boolean;
  /** Whether it can be given less than it sends now. */
  isElastic: boolean;
  /** Whether it finds its own rate, and backs off at delay. */
  isSelfAdapting: boolean;
  /** It must be delayed to be slowed. */
  hearsOnlyDelay?: true;
  /** Its least good rate, over its curve's inflection. */
  margin: 'followerMargin' | 'adapterMargin' | 'markedMargin';
}

export const KINDS = {
  /** Encodes at its target. */
  follower: { isCall: true, isElastic: true, isSelfAdapting: false, margin: 'followerMargin' },
  /** L4S: slows down at marks. */
  marked: { isCall: true, isElastic: true, isSelfAdapting: true, margin: 'markedMargin' },
  /** GCC, NADA and their like: slows down at delay. */
  adaptive: {
    isCall: true,
    isElastic: true,
    isSelfAdapting: true,
    hearsOnlyDelay: true,
    margin: 'adapterMargin',
  },
  /** Has not been seen to change its rate, so it is carried whole or not at all. */
  fixed: { isCall: true, isElastic: false, isSelfAdapting: false, margin: 'followerMargin' },
  /** Has no deadline, and is paced at its target. */
  bulk: { isCall: false, isElastic: true, isSelfAdapting: false, margin: 'followerMargin' },
} as const satisfies Record<string, Kind>;

/** The rate at which a call starts to be good. It is 0 for a curve that has no such point. */
export function goodKbpsOf(curve: Curve): number {
  return curve.kind === 'smooth' ? curve.inflectionKbps : tangentKbps(curve) / TUNING.followerMargin;
}

/** A congestion controller starts low, and one delay in its first seconds would end its quick climb. */
function seemsToStart({ curve }: User, { sendsKbps, calmSpans }: Sender): boolean {
  if (calmSpans >= TUNING.trialSpans) return false;
  const share = sendsKbps / goodKbpsOf(curve);
  return share > TUNING.aliveShare && share < TUNING.followerMargin;
}

export function kindOf(user: User, sender: Sender): Kind {
  if (user.followsTarget) return KINDS.follower;
  if (user.delayBudgetMs === Infinity) return KINDS.bulk;
  if (user.ecn) return KINDS.marked;
  return sender.adapts || seemsToStart(user, sender) ? KINDS.adaptive : KINDS.fixed;
}

/** Infinity for a user whose data has no deadline. */
export function budgetMsOf({ delayBudgetMs, followsTarget, hasQueue }: User): number {
  return delayBudgetMs === Infinity && followsTarget && hasQueue ? TUNING.defaultBudgetMs : delayBudgetMs;
}
