import type { CellMemory } from '../planning/memory.js';
import { CAUSAL_POLICIES } from '../policies/table.js';
import type { ExchangeRound, RoundResult } from './price-exchange.js';
import type { SlotAnswer } from './requests.js';
import { type SlotOutcome, type SlotTask, scheduleSlot } from './schedule-slot.js';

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

export function isQuick({ policy, config, gains }: SlotTask): boolean {
  return (
    gains.userCount * (gains.subcarrierCount + USER_GAINS) <= MAX_QUICK_GAINS &&
    !CAUSAL_POLICIES[policy].isSlow?.(config)
  );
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

export function after<T, U>(value: T | Promise<T>, next: (value: T) => U): U | Promise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
