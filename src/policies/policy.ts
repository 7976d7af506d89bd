import type { RadioConfig } from '../model/config.js';
import type { SlotContext, Verdict } from '../planning/context.js';
import type { UserMemory } from '../planning/memory.js';
import type { WindowMarket, WindowPlan } from '../planning/window-market.js';

/** What a policy keeps of each user. The cell stores it unread, and copies it shallowly: replace an array, never edit it. */
export interface OwnState<State> {
  fresh(): State;
  /** Runs on a copy, before the user's S is reset. */
  closeWindow?(state: State, user: UserMemory, userCount: number): void;
}

export interface CausalPolicy<State extends object = object> {
  description: string;
  /** Whether a slot takes long enough to belong on a worker, whatever the cell's size. */
  isSlow?(config: RadioConfig): boolean;
  state?: OwnState<State>;
  /** `states` is by row, and the policy may change it. */
  schedule(context: SlotContext, states: State[]): Verdict;
}

export interface PlanPolicy {
  description: string;
  plan(window: WindowMarket): WindowPlan;
}
