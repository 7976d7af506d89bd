import { sharesPerWidth, widthOf } from '../../model/rules.js';
import { sum } from '../../model/vectors.js';
import { floats, integers } from '../scratch.js';
import { blocksOf, loaded, newSliceCounts, type Problem, quotaFineOf, sliceOf } from './problem.js';

/** The share of its user's power that a subcarrier gets when water-filling leaves it dry, but a rule keeps it. */
const TRICKLE = 1e-3;
/** In a `Block`'s units. */
const MOST_WORK = 1e7;
const MAX_REWEIGHINGS = 5;
/** What a weight that is off by this share costs is of the order of its square. */
const SETTLED = 0.02;
/** With no more than these, rates are valued on the curves themselves, which need not be concave. */
const FEW_SUBCARRIERS = 16;

export interface BlockGrant {
  phone: number;
  prbs: number;
  mcs: number;
  bits: number;
  /** Where the allocator chose them, and not the phone. */
  layers?: number;
  /** Of a phone with a risk. */
  marginDb: number;
  deviationDb: number;
}

/** The powers of a slot's blocks. */
class Powers {
  grants: BlockGrant[] = [];
  private readonly blocks: number[][];
  private readonly owners: Int32Array;

  constructor(private readonly problem: Problem) {
    const { slot } = problem;
    this.blocks = blocksOf(slot);
    this.owners = integers(slot.subcarrierCount);
    this.owners.set(slot.owners);
  }

  run(): void {
    const { slot, rules } = this.problem;
    if (rules.isEven) {
      slot.powers.fill(0);
      for (let k = 0; k < slot.userCount; k++) if (this.blocks[k].length > 0) this.spread(k);
      this.settle(this.blocks);
      // Until here a power is that of a usual subcarrier, as its SNR is.
      const shares = sharesPerWidth(rules);
      for (let n = 0; rules.grid?.prbs && n < slot.subcarrierCount; n++) slot.powers[n] *= shares * widthOf(rules, n);
    } else if (slot.link.ownBudgets) this.pour(floats(slot.userCount).fill(1), slot.budgets);
    else {
      this.share();
      this.spendSpare();
    }
  }

  /** Water-filling can leave subcarriers dry while the blocks that it favours are full. Each then gets one spare share. */
  private spendSpare(): void {
    const { problem } = this;
    const { slot, rules, goal, block } = problem;
    const { owners, powers, carriedNats, subcarrierCount } = slot;
    let spare = slot.sharedBudget * (1 + 1e-12) - sum(powers);
    if (spare < 1 || !owners.includes(-1)) return;
    const blocks = blocksOf(slot);
    const mayTake = (k: number, n: number): boolean => {
      const [held, slice] = [blocks[k], sliceOf(goal, k)];
      if (carriedNats[k] >= slot.backlogNats[k] || !(block.shareNats[k * subcarrierCount + n] > 0)) return false;
      if (
        goal.quotas &&
        slice >= 0 &&
        sum(blocks.map((other, j) => (sliceOf(goal, j) === slice ? other.length : 0))) >= goal.quotas.most[slice]
      )
        return false;
      if (held.length === 0) return blocks.filter((other) => other.length > 0).length < goal.maxUsers;
      return !rules.isContiguous || owners[n - 1] === k || owners[n + 1] === k;
    };
    for (let hasGrown = true; hasGrown && block.work < MOST_WORK; ) {
      hasGrown = false;
      for (let n = 0; n < subcarrierCount && spare >= 1 && block.work < MOST_WORK; n++) {
        if (owners[n] >= 0) continue;
        powers[n] = 1;
        let [taker, best] = [-1, 0];
        for (let k = 0; k < blocks.length; k++) {
          const gain = mayTake(k, n) ? loaded(problem, k, [...blocks[k], n]).natsAt(powers) - carriedNats[k] : 0;
          if (gain > best) [taker, best] = [k, gain];
        }
        powers[n] = Number(taker >= 0);
        if (taker < 0) continue;
        [owners[n], hasGrown] = [taker, true];
        blocks[taker] = [...blocks[taker], n];
        carriedNats[taker] += best;
        spare--;
      }
    }
    this.settle(blocks);
  }

  private spread(k: number): void {
    const { slot, radios, rules } = this.problem;
    const held = this.blocks[k];
    const width = rules.isEven && rules.grid?.prbs ? sum(held.map((n) => widthOf(rules, n))) : held.length;
    const power = slot.link.ownBudgets ? Math.min(radios[k].mostPower, slot.subcarrierCount / width) : 1;
    for (let i = 0; i < held.length; i++) slot.powers[held[i]] = power;
  }

  /** Works out what the powers carry, and frees the blocks that carry nothing. Returns their worth. */
  private settle(blocks: readonly number[][]): number {
    const { problem } = this;
    const { slot, rules, worth, goal } = problem;
    const sliceCounts = newSliceCounts(goal);
    let total = 0;
    this.grants = [];
    slot.carriedNats.fill(0);
    for (let k = 0; k < blocks.length; k++) {
      const held = blocks[k];
      if (held.length === 0) continue;
      const block = loaded(problem, k, held);
      const nats = block.natsAt(slot.powers);
      if (!(nats > 0)) {
        for (const n of held) [slot.owners[n], slot.powers[n]] = [-1, 0];
        continue;
      }
      slot.carriedNats[k] = nats;
      total += worth.value(k, nats, held.length);
      if (sliceOf(goal, k) >= 0) sliceCounts[sliceOf(goal, k)] += held.length;
      const { prbs, mcs, bits, marginDb, deviationDb } = block;
      if (rules.grid) this.grants.push({ phone: k, prbs, mcs, bits, marginDb, deviationDb });
    }
    return total - quotaFineOf(problem, sliceCounts);
  }

  /** Frees a user's dry subcarriers, but for those that a rule keeps in its block. Returns what it holds. */
  private dropDry(k: number): number[] {
    const { slot, rules, goal } = this.problem;
    const { powers } = slot;
    const held = this.blocks[k];
    let [wetCount, firstWet, lastWet, spent] = [0, Infinity, -1, 0];
    for (let i = 0; i < held.length; i++) {
      if (!(powers[held[i]] > 0)) continue;
      if (wetCount++ === 0) firstWet = held[i];
      lastWet = held[i];
      spent += powers[held[i]];
    }
    if (wetCount === held.length) return held;
    const isWhole = wetCount > 0 && ((goal.quotas?.least[sliceOf(goal, k)] ?? 0) > 0 || rules.grid?.isPrecoded);
    const kept: number[] = [];
    for (let i = 0; i < held.length; i++) {
      const n = held[i];
      if (powers[n] > 0 || isWhole || (rules.isContiguous && n > firstWet && n < lastWet)) kept.push(n);
      else slot.owners[n] = -1;
    }
    for (let i = 0; kept.length > wetCount && i < kept.length; i++) {
      const n = kept[i];
      powers[n] = powers[n] > 0 ? (1 - TRICKLE) * powers[n] : (TRICKLE * spent) / (kept.length - wetCount);
    }
    return kept;
  }

  /** Water-fills the blocks, within `budgets` if given, and returns their worth. */
  private pour(weights: Float64Array, budgets: Float64Array | undefined): number {
    const { blocks } = this;
    const { slot, rules, radios } = this.problem;
    const { owners, powers, snr, userCount } = slot;
    const ownBudgets = slot.budgets;
    owners.set(this.owners);
    // With the same SNR received on all its subcarriers, a block fills as if each had their harmonic mean.
    const harmonic = rules.isWorst ? floats(userCount) : undefined;
    for (let k = 0; harmonic && k < userCount; k++)
      harmonic[k] = blocks[k].length / blocks[k].reduce((total, n) => total + 1 / snr[n * userCount + k], 0);
    slot.budgets = budgets;
    slot.blockSnr = harmonic;
    // Power that is cut to a backlog's exact need would round down to the next MCS.
    slot.fill(weights, rules.grid === undefined);
    slot.budgets = ownBudgets;
    slot.blockSnr = undefined;
    for (let n = 0; harmonic && n < owners.length; n++)
      if (owners[n] >= 0) powers[n] *= harmonic[owners[n]] / snr[n * userCount + owners[n]];
    for (let k = 0; k < userCount; k++) if (radios[k].mostPower < Infinity) this.spread(k);
    return this.settle(blocks.map((_, k) => this.dropDry(k)));
  }

  /** Moves each weight halfway to the slope at its block's new rate, since a whole step swings the power back and forth. Returns whether they had settled. */
  private reweigh(weights: Float64Array): boolean {
    const { slot, worth } = this.problem;
    const highest = weights.reduce((a, b) => Math.max(a, b));
    let hasSettled = true;
    for (let k = 0; k < weights.length; k++) {
      const before = weights[k];
      const isShort = slot.usefulNats(k) < Math.min(worth.deficitNats(k), slot.backlogNats[k]);
      weights[k] = isShort
        ? Math.max(1.5 * before, highest)
        : Math.sqrt(before) * Math.sqrt(worth.slope(k, slot.carriedNats[k]));
      if (this.blocks[k].length > 0 && Math.abs(weights[k] - before) > SETTLED * before) hasSettled = false;
    }
    return hasSettled;
  }

  /** Each block gets a budget in proportion to its width. */
  private pourEvenly(): number {
    const { blocks } = this;
    const { userCount, sharedBudget } = this.problem.slot;
    const used = blocks.reduce((total, held) => total + held.length, 0);
    const budgets = floats(userCount);
    for (let k = 0; k < userCount; k++) budgets[k] = (blocks[k].length * sharedBudget * (1 - 1e-14)) / used;
    return this.pour(floats(userCount).fill(1), budgets);
  }

  /** Moves power between the downlink's blocks, by what rate is worth to each, if that beats an even share. */
  private share(): void {
    const { problem, blocks } = this;
    const { slot, worth, rules } = problem;
    const [weights, bestWeights] = [floats(slot.userCount), floats(slot.userCount)];
    for (let k = 0; k < slot.userCount; k++) weights[k] = worth.slope(k, loaded(problem, k, blocks[k]).nats());
    let bestWorth = -Infinity;
    for (let round = 0, hasSettled = false; round < MAX_REWEIGHINGS && !hasSettled; round++) {
      const total = this.pour(weights, undefined);
      const isBest = total >= bestWorth;
      if (isBest) {
        bestWorth = total;
        bestWeights.set(weights);
      }
      hasSettled = this.reweigh(weights);
      // Where a block is the sum of its subcarriers, water-filling at its own slopes cannot be beaten.
      if (hasSettled && isBest && !rules.isBinding && slot.subcarrierCount > FEW_SUBCARRIERS) return;
    }
    if (bestWorth > this.pourEvenly()) this.pour(bestWeights, undefined);
  }
}

/** Gives the slot's blocks their powers and rates. Returns their NR grants, if the carrier makes any. */
export function powerBlocks(problem: Problem): BlockGrant[] {
  const powers = new Powers(problem);
  powers.run();
  return powers.grants;
}
