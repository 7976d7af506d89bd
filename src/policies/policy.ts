import type { RadioConfig } from '../model/config.js';
import type { Stored } from '../model/stored.js';
import type { SlotContext, Verdict } from '../planning/context.js';
import type { WindowMarket, WindowPlan } from '../planning/markets/window-market.js';
import type { UserMemory } from '../planning/memory/memory.js';

export interface Policy {
  description: string;
  isDownlinkOnly?: boolean;
}

/** What a policy keeps between slots: how it starts, and how it is written into a cell's state and checked. */
export interface OwnState<State extends object> {
  fresh(): State;
  stored: Stored<State>;
}

/**
 * A policy chooses as if the carrier had no rules, and says what rate is worth; `conform` then applies the rules.
 * The cell stores its state unread and copies it shallowly, so give a new state all its fields, and replace what it
 * refers to, never edit it.
 */
export interface CausalPolicy<UserState extends object = object, CellState extends object = object> extends Policy {
  /** About how many times the cost of `lookahead` a slot is, which decides where it runs. */
  effort?(config: RadioConfig): number;
  userState?: OwnState<UserState>;
  cellState?: OwnState<CellState>;
  /** Runs on a copy, before the user's S is reset. */
  closeWindow?(state: UserState, user: UserMemory, userCount: number): void;
  schedule(context: SlotContext, states: UserState[], cell: CellState): Verdict;
  /** In place of `schedule`, when there are no users or the slot is the other direction's. */
  rest?(context: SlotContext, states: UserState[], cell: CellState): Verdict;
}

export interface PlanPolicy extends Policy {
  plan(window: WindowMarket): WindowPlan;
}
