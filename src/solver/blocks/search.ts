import { type BlockRules, PLAIN_RADIO } from '../../model/rules.js';
import { listOf } from '../../model/vectors.js';
import type { Assignment } from '../rounding/assignment.js';
import { withScratch } from '../scratch.js';
import { Block } from './block.js';
import { finishBlocks } from './finish.js';
import { searchLocally } from './local/search.js';
import { type BlockGrant, powerBlocks } from './powers.js';
import type { Problem } from './problem.js';
import { placeRuns } from './quick/runs.js';
import { scatterBlocks } from './quick/scatter.js';
import { widthsOf } from './quick/widths.js';
import { type Goal, Worth } from './worth.js';

/** In a band this narrow, one subcarrier in the wrong hands costs much, and a thorough search costs little. */
const NARROW = 12;

/** Whether the blocks are built from nothing. Otherwise the search starts from the owners that the slot has. */
export function buildsBlocks({ isWorst, isContiguous, isBinding }: BlockRules, subcarrierCount: number): boolean {
  return subcarrierCount > NARROW && isBinding && (isContiguous || !isWorst);
}

/** Replaces a slot's assignment by the best one found that keeps the rules. Returns its NR grants, if the carrier makes any. */
export function searchBlocks(slot: Assignment, rules: BlockRules, goal: Goal): BlockGrant[] {
  return withScratch(() => {
    const radios = goal.radios ?? listOf(slot.userCount, () => PLAIN_RADIO);
    const block = new Block(slot, rules, radios);
    const problem: Problem = { slot, rules, goal, radios, block, worth: new Worth(slot, goal, block.shareNats) };
    // Retransmissions can take every seat.
    if (rules.maxUsers < 1) slot.owners.fill(-1);
    if (goal.isSettled || rules.maxUsers < 1) return powerBlocks(problem);
    const isBuilt = buildsBlocks(rules, slot.subcarrierCount);
    if (isBuilt) (rules.isContiguous ? placeRuns : scatterBlocks)(problem, widthsOf(problem));
    if (!isBuilt || goal.quotas) searchLocally(problem);
    finishBlocks(problem);
    return powerBlocks(problem);
  });
}
