import type { BlockRules, Radio } from '../../model/rules.js';
import type { Assignment } from '../rounding/assignment.js';
import type { Block } from './block.js';
import type { Goal, Worth } from './worth.js';

/** What every step of a search for blocks reads. Each step takes the slot's owners as it finds them, and rewrites them. */
export interface Problem {
  slot: Assignment;
  rules: BlockRules;
  goal: Goal;
  radios: readonly Radio[];
  block: Block;
  worth: Worth;
}

export function sliceOf({ quotas }: Goal, k: number): number {
  return k >= 0 && quotas ? quotas.sliceOf[k] : -1;
}

/** How far a count is outside a slice's quota. A maximum is the harder rule. */
export function breachOf({ quotas }: Goal, slice: number, count: number): number {
  return quotas && slice >= 0 ? Math.max(0, quotas.least[slice] - count, 4 * (count - quotas.most[slice])) : 0;
}

/** Each user's subcarriers, rising. */
export function blocksOf({ owners, userCount }: Assignment): number[][] {
  const blocks: number[][] = [];
  for (let k = 0; k < userCount; k++) blocks.push([]);
  for (let n = 0; n < owners.length; n++) if (owners[n] >= 0) blocks[owners[n]].push(n);
  return blocks;
}

/** Puts these subcarriers of a user on trial. */
export function loaded({ block }: Problem, k: number, subcarriers: readonly number[]): Block {
  block.start(k);
  for (let i = 0; i < subcarriers.length; i++) block.add(subcarriers[i]);
  return block;
}
