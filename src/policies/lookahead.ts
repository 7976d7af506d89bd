import { amount, huge, or, record, slotNumber, truth } from '../model/stored.js';
import { tangentKbps } from '../model/utility.js';
import { mapped } from '../model/vectors.js';
import {
  KEPT_CALL,
  KEPT_CALLS,
  type KeptCall,
  type KeptCalls,
  scheduleCalls,
} from '../planning/calls/schedule-calls.js';
import type { SlotContext } from '../planning/context.js';
import { COURSE, type Course, canFollow, followCourses, SETTING, type Setting } from '../planning/markets/course.js';
import { outlooksOf } from '../planning/markets/slot-market.js';
import { chooseForWindow, NO_RULE_COSTS, type RuleCosts } from '../planning/markets/window-choice.js';
import { SLICE_PRICES } from '../planning/slices/slices.js';
import type { Choice } from '../solver/pricing/admission.js';
import type { Outlook } from '../solver/pricing/demand.js';
import type { CausalPolicy } from './policy.js';

interface Standing extends Choice {
  isServed: boolean;
  /** U at the ends of windows, smoothed, and the number of windows in that average. */
  averageUtility: number;
  windowsSeen: number;
  course: Course | undefined;
  call: KeptCall | undefined;
}

interface Lessons extends RuleCosts {
  setting: Setting | undefined;
  calls: KeptCalls | undefined;
}

/** Scales each weight by (long-run utility)^−fairness: at 1, the gradient of Σ weight·ln(long-run utility). */
function weighByFairness({ config }: SlotContext, standings: Standing[], outlooks: Outlook[]): void {
  outlooks.forEach((outlook, k) => {
    const { averageUtility, windowsSeen } = standings[k];
    const usefulUtility = outlook.curve.value(tangentKbps(outlook.curve)) || 1;
    // A newcomer counts as served once. The floor is far below an even turn, and keeps the weight finite.
    const average = (windowsSeen * averageUtility + usefulUtility / (1 + windowsSeen) ** 2) / (1 + windowsSeen);
    outlook.weight /= (average + (0.02 * usefulUtility) / outlooks.length) ** config.fairness;
  });
}

export const lookahead: CausalPolicy<Standing, Lessons> = {
  description:
    'Chooses the users that can reach a useful rate, and prices those. With calls, admits them, advises their rates and serves frames by their deadlines',
  userState: {
    fresh: () => ({
      ceilingKbps: Infinity,
      committed: false,
      isServed: false,
      averageUtility: 0,
      windowsSeen: 0,
      course: undefined,
      call: undefined,
    }),
    stored: record<Standing>({
      ceilingKbps: or(amount, Infinity),
      committed: truth,
      isServed: truth,
      averageUtility: amount,
      windowsSeen: amount,
      course: or(COURSE, undefined),
      call: or(KEPT_CALL, undefined),
    }),
  },
  cellState: {
    fresh: () => ({ ...NO_RULE_COSTS, setting: undefined, calls: undefined }),
    stored: record<Lessons>({
      soldWorth: huge,
      sentWorth: huge,
      slicePrices: SLICE_PRICES,
      reviewedSlot: slotNumber,
      setting: or(SETTING, undefined),
      calls: or(KEPT_CALLS, undefined),
    }),
  },

  closeWindow(standing, { utility }, userCount) {
    // Long enough that every user can have a few turns within it.
    standing.windowsSeen = Math.min(standing.windowsSeen + 1, Math.max(16, 2 * userCount));
    standing.averageUtility += (utility - standing.averageUtility) / standing.windowsSeen;
    standing.committed = false;
    standing.ceilingKbps = Infinity;
  },

  schedule(context, standings, cell) {
    if (context.hasCalls) return scheduleCalls(context, standings, cell);
    const outlooks = outlooksOf(context, true);
    if (context.config.fairness > 0) weighByFairness(context, standings, outlooks);
    const followed = cell.setting && canFollow(context) && followCourses(context, outlooks, standings, cell.setting);
    if (followed) {
      followed.served = mapped(standings, ({ isServed }) => isServed);
      return followed;
    }
    const choices = mapped(standings, ({ ceilingKbps, committed }): Choice => ({ ceilingKbps, committed }));
    const { verdict, plan } = chooseForWindow(context, outlooks, choices, cell);
    standings.forEach((standing, k) => {
      standing.ceilingKbps = choices[k].ceilingKbps;
      standing.committed = choices[k].committed;
      standing.course = plan?.courses[k];
      standing.isServed = verdict.served?.[k] ?? false;
    });
    cell.setting = plan?.setting;
    verdict.freesScraps = true;
    return verdict;
  },

  rest(context, standings, cell) {
    if (context.hasCalls) return scheduleCalls(context, standings, cell);
    return { iterations: 0, converged: true, served: mapped(standings, ({ isServed }) => isServed) };
  },
};
