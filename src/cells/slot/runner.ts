import { blockRulesOf } from '../../model/rules.js';
import type { CellMemory } from '../../planning/memory/memory.js';
import { CAUSAL_POLICIES } from '../../policies/table.js';
import type { ExchangeRound, RoundResult } from '../exchanges/price-exchange.js';
import type { SlotAnswer } from '../requests.js';
import { type SlotOutcome, scheduleSlot } from './schedule-slot.js';
import { isIdle, type SlotTask } from './slot-context.js';

export interface TimedOutcome {
  answer: SlotAnswer;
  memory: CellMemory;
}

/** Where slots are solved: at once when they are quick, and elsewhere when they would hold up other cells. */
export interface Runner {
  slot(task: SlotTask): TimedOutcome | Promise<TimedOutcome>;
  round(round: ExchangeRound): RoundResult | Promise<RoundResult>;
}

/** About two milliseconds of `lookahead`. */
const MAX_QUICK_GAINS = 40_000;
/** A user's forecast costs about as much as this many of its gains. */
const USER_GAINS = 150;

/** A search for blocks costs about this many times the pricing. */
const SEARCH_EFFORT = 3;

export function isQuick(task: SlotTask): boolean {
  const { policy, config, gains } = task;
  const effort = (CAUSAL_POLICIES[policy].effort?.(config) ?? 1) + (blockRulesOf(config).isBinding ? SEARCH_EFFORT : 0);
  const mostUsers = MAX_QUICK_GAINS / effort / (gains.subcarrierCount + USER_GAINS);
  let active = 0;
  for (let row = 0; row < gains.userCount; row++)
    active += task.users?.[row].flows?.length ?? Number(!isIdle(task.users?.[row], task.memory.users[row], task));
  return Math.max(1, active) <= mostUsers && gains.values.length <= 4 * MAX_QUICK_GAINS;
}

export function microsSince(start: number): number {
  return Math.round((performance.now() - start) * 1000);
}

export function timed({ decision, memory }: SlotOutcome, start: number): TimedOutcome {
  const answer = decision as SlotAnswer;
  answer.solver.micros = microsSince(start);
  return { answer, memory };
}

export function runSlot(task: SlotTask): TimedOutcome {
  const start = performance.now();
  return timed(scheduleSlot(task), start);
}

export function after<T, U>(value: T | Promise<T>, next: (value: T) => U | Promise<U>): U | Promise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
