import type { BlockRules, Radio } from '../../model/rules.js';
import type { Assignment } from '../rounding/assignment.js';
import type { Valuation } from '../rounding/polish.js';
import { integersOf } from '../scratch.js';
import type { Block } from './block.js';
import type { Estimate } from './estimate.js';
import type { Worth } from './worth.js';

// The users of an assignment are phones here, so every list is by phone.

/** How many subcarriers each slice is to have in this slot. */
export interface Quotas {
  /** Each phone's slice, or −1. */
  sliceOf: Int32Array;
  least: Int32Array;
  most: Int32Array;
}

/** What each must get before anyone's utility counts, and from 0.1 to 3, who goes first when not all can. */
export interface Deficits {
  nats: Float64Array;
  precedence: Float64Array;
}

/** All that a slot's blocks are chosen for. */
export interface Goal {
  valuation: Valuation;
  /** What one nat adds to a window average. */
  kbpsPerNat: number;
  maxUsers: number;
  /** Without them, each is plain. */
  radios?: readonly Radio[];
  deficits?: Deficits;
  quotas?: Quotas;
  /** What each of a phone's subcarriers is charged, in the valuation's unit. */
  tolls?: Float64Array;
  /** The owners that the slot has keep the rules, and are final, or are to be kept unless the search does better. */
  start?: 'settled' | 'rival';
}

/** What every step of a search for blocks reads. Each step takes the slot's owners as it finds them, and rewrites them. */
export interface Problem {
  slot: Assignment;
  rules: BlockRules;
  goal: Goal;
  radios: readonly Radio[];
  block: Block;
  worth: Worth;
  estimate: Estimate;
}

export function sliceOf({ quotas }: Goal, k: number): number {
  return k >= 0 && quotas ? quotas.sliceOf[k] : -1;
}

/** How far a count is outside a slice's quota. A maximum is the harder rule. */
export function breachOf({ quotas }: Goal, slice: number, count: number): number {
  return quotas && slice >= 0 ? Math.max(0, quotas.least[slice] - count, 4 * (count - quotas.most[slice])) : 0;
}

/** The block of every user that has none. Nothing is added to it in place. */
const NO_BLOCK: number[] = [];

/** Each user's subcarriers, rising. */
export function blocksOf({ owners, userCount }: Assignment): number[][] {
  const blocks: number[][] = [];
  for (let k = 0; k < userCount; k++) blocks.push(NO_BLOCK);
  for (let n = 0; n < owners.length; n++) {
    const k = owners[n];
    if (k < 0) continue;
    if (blocks[k] === NO_BLOCK) blocks[k] = [n];
    else blocks[k].push(n);
  }
  return blocks;
}

/** A count of 0 for each slice. */
export function newSliceCounts({ quotas }: Goal): Int32Array {
  return integersOf(quotas?.most.length ?? 0, 0);
}

/** What the quotas charge for these counts of subcarriers. */
export function quotaFineOf({ goal, worth }: Problem, sliceCounts: Int32Array): number {
  let fine = 0;
  for (let s = 0; s < sliceCounts.length; s++) fine += worth.quotaPenalty * breachOf(goal, s, sliceCounts[s]);
  return fine;
}

/** Puts these subcarriers of a user on trial. */
export function loaded({ block }: Problem, k: number, subcarriers: readonly number[]): Block {
  block.start(k);
  for (let i = 0; i < subcarriers.length; i++) block.add(subcarriers[i]);
  return block;
}
