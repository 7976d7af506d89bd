import { isPrecodable } from '../../model/nr.js';
import { TUNING } from '../../model/tuning.js';
import { sortFalling } from '../../model/vectors.js';
import { floats } from '../scratch.js';
import { blocksOf, loaded, newSliceCounts, type Problem, quotaFineOf, sliceOf } from './problem.js';

/** A block's size can stand still for a few subcarriers, and then step up. */
const PATIENCE = 8;
/** No transport block is larger than its rate by this factor. */
const MOST_ROUNDING = 1.05;

/** The last step of a search, in exact rates: every block can be sent, and no subcarrier is idle that could be of use. */
class Finish {
  private readonly blocks: number[][];
  private readonly nats: Float64Array;
  private readonly sliceCounts: Int32Array;
  private holders = 0;
  idle: number;

  constructor(private readonly problem: Problem) {
    this.blocks = blocksOf(problem.slot);
    this.nats = floats(this.blocks.length);
    this.sliceCounts = newSliceCounts(problem.goal);
    this.idle = problem.slot.subcarrierCount;
  }

  /** Returns the blocks' worth. */
  run(): number {
    const { blocks, nats, problem } = this;
    const { worth } = problem;
    for (let k = 0; k < blocks.length; k++) {
      nats[k] = blocks[k].length > 0 ? this.trim(k) : 0;
      this.count(k, blocks[k].length);
    }
    if (this.idle > 0) this.handOutIdle();
    let total = 0;
    for (let k = 0; k < blocks.length; k++) if (nats[k] > 0) total += worth.value(k, nats[k], blocks[k].length);
    return total - quotaFineOf(problem, this.sliceCounts);
  }

  /** The users that want more grow their blocks, the keenest first. */
  private handOutIdle(): void {
    const { nats } = this;
    const { worth, slot, goal } = this.problem;
    const hungry: number[] = [];
    const keenness = floats(nats.length);
    for (let k = 0; k < nats.length; k++) {
      if (!(worth.bandNats[k] > 0 && nats[k] < slot.backlogNats[k])) continue;
      hungry.push(k);
      keenness[k] = (nats[k] < worth.deficitNats(k) ? worth.steepest(k) : worth.slope(k, nats[k])) * worth.bandNats[k];
      const slice = sliceOf(goal, k);
      if (goal.quotas && this.sliceCounts[slice] < goal.quotas.least[slice]) keenness[k] += worth.quotaPenalty;
    }
    for (const k of sortFalling(hungry, keenness, 0))
      while (this.idle > 0 && nats[k] < slot.backlogNats[k] && this.grow(k));
  }

  /** Spare band buys safety: each idle subcarrier goes to the block that stands to lose the most, and lowers its MCS. */
  secure(): void {
    const { blocks, problem } = this;
    const exposures = blocks.map((held, k) => {
      this.count(k, held.length);
      return held.length > 0 && problem.radios[k].risk ? this.exposureOf(k, loaded(problem, k, held).nats()) : 0;
    });
    while (this.idle > 0) {
      const k = exposures.indexOf(Math.max(...exposures));
      // A tenth of the failures that a call may have is safe enough.
      if (!(exposures[k] > TUNING.lateShare / 10)) return;
      const before = exposures[k];
      exposures[k] = 0;
      for (const path of this.paths(k)) {
        const block = loaded(problem, k, blocks[k]);
        for (let i = 0; i < Math.min(path.length, this.roomOf(k), PATIENCE) && exposures[k] === 0; i++) {
          block.add(path[i]);
          const exposure = this.exposureOf(k, this.sendableNats());
          if (!(exposure > 0 && exposure < before)) continue;
          exposures[k] = exposure;
          this.widen(k, path.slice(0, i + 1));
        }
      }
    }
  }

  /** The expected cost of a failure of the block on trial, or 0 if it does not hold its whole queue. */
  private exposureOf(k: number, nats: number): number {
    const { slot, radios, block } = this.problem;
    return nats >= slot.backlogNats[k] ? (radios[k].risk?.failureCost ?? 0) * block.failure + 1e-300 : 0;
  }

  private roomOf(k: number): number {
    const { goal } = this.problem;
    const slice = sliceOf(goal, k);
    return goal.quotas && slice >= 0 ? goal.quotas.most[slice] - this.sliceCounts[slice] : Infinity;
  }

  private widen(k: number, added: readonly number[]): void {
    for (const n of added) this.problem.slot.owners[n] = k;
    this.blocks[k] = [...this.blocks[k], ...added].sort((a, b) => a - b);
    this.count(k, added.length);
  }

  private count(k: number, added: number): void {
    const slice = sliceOf(this.problem.goal, k);
    if (slice >= 0) this.sliceCounts[slice] += added;
    if (added > 0 && added === this.blocks[k].length) this.holders++;
    this.idle -= added;
  }

  private rateOf(k: number, n: number): number {
    return this.problem.block.shareNats[k * this.problem.slot.subcarrierCount + n];
  }

  private sendableNats(): number {
    const { block, rules } = this.problem;
    return rules.grid?.isPrecoded && !isPrecodable(block.prbs) ? 0 : block.nats();
  }

  /** Keeps the best part of a block that can be sent, and no more than its backlog needs. Returns its rate. */
  private trim(k: number): number {
    const { problem } = this;
    const { rules, slot, goal } = problem;
    const held = this.blocks[k];
    const backlog = slot.backlogNats[k];
    loaded(problem, k, held);
    let best = this.sendableNats();
    const mayShrink = best >= backlog || (goal.quotas?.least[sliceOf(goal, k)] ?? 0) === 0 || best === 0;
    if (best > 0 && (!mayShrink || (best < backlog && !rules.grid))) return best;
    // In the order in which it would give them up last.
    if (!rules.isContiguous) sortFalling(held, problem.block.shareNats, k * slot.subcarrierCount);
    const isReversed = rules.isContiguous && this.rateOf(k, held[0]) < this.rateOf(k, held[held.length - 1]);
    if (isReversed) held.reverse();
    let kept = best > 0 ? held.length : 0;
    const isSpare = best >= backlog || best === 0;
    problem.block.start(k);
    for (let i = 0; i < held.length - 1; i++) {
      problem.block.add(held[i]);
      // A long block that is short of its backlog can gain only by losing a few weak subcarriers.
      if (isSpare ? i > 64 && i % (i >> 6) > 0 : i < held.length - 3) continue;
      if (best >= backlog && !slot.link.ownBudgets && MOST_ROUNDING * (problem.block.shareSum + 1) < backlog) continue;
      const nats = this.sendableNats();
      if (!(nats > best || nats >= backlog)) continue;
      best = nats;
      kept = i + 1;
      if (nats >= backlog) break;
    }
    while (held.length > kept) slot.owners[held.pop() as number] = -1;
    if (isReversed) held.reverse();
    return best;
  }

  private isOpen(k: number, n: number): boolean {
    const { slot } = this.problem;
    return n >= 0 && n < slot.subcarrierCount && slot.owners[n] < 0 && this.rateOf(k, n) > 0;
  }

  /** The open subcarriers in a row from one on. */
  private walk(k: number, from: number, step: number): number[] {
    const path: number[] = [];
    for (let n = from; this.isOpen(k, n); n += step) path.push(n);
    return path;
  }

  /** The orders in which a user could add idle subcarriers. */
  private paths(k: number): number[][] {
    const { slot, rules, block } = this.problem;
    const held = this.blocks[k];
    if (rules.isContiguous && held.length > 0)
      return [this.walk(k, held[0] - 1, -1), this.walk(k, held[held.length - 1] + 1, 1)];
    const open: number[] = [];
    let best = -1;
    for (let n = 0; n < slot.subcarrierCount; n++) {
      if (!this.isOpen(k, n)) continue;
      if (!rules.isContiguous) open.push(n);
      if (best < 0 || this.rateOf(k, n) > this.rateOf(k, best)) best = n;
    }
    if (rules.isContiguous) return [this.walk(k, best, -1), this.walk(k, best, 1)];
    return [sortFalling(open, block.shareNats, k * slot.subcarrierCount)];
  }

  /** Returns whether the user gained. */
  private grow(k: number): boolean {
    const { problem } = this;
    const { slot, rules, goal } = problem;
    const held = this.blocks[k];
    const room = this.roomOf(k);
    if (room <= 0 || (held.length === 0 && this.holders >= goal.maxUsers)) return false;
    // A block's rate costs its width to work out, so a wide one grows in strides.
    const shift = slot.backlogNats[k] < Infinity ? 6 : 3;
    const strideAt = (width: number): number => (rules.grid?.isPrecoded || width < 64 ? 1 : width >> shift);
    let added: number[] = [];
    for (const path of this.paths(k)) {
      if (path.length === 0) continue;
      const block = loaded(problem, k, held);
      const most = Math.min(path.length, room);
      let length = 0;
      for (let i = 0; i < Math.min(most, length + PATIENCE) && this.nats[k] < slot.backlogNats[k]; ) {
        for (const end = Math.min(most, i + strideAt(block.count)); i < end; i++) block.add(path[i]);
        const nats = this.sendableNats();
        if (!(nats > this.nats[k] * (1 + 1e-9))) continue;
        this.nats[k] = nats;
        length = i;
      }
      if (length > 0) added = path.slice(0, length);
    }
    if (added.length > 0) this.widen(k, added);
    return added.length > 0;
  }
}

export function finishBlocks(problem: Problem): number {
  return new Finish(problem).run();
}

/** Returns how many subcarriers it has spent. */
export function secureBlocks(problem: Problem): number {
  const idle = problem.slot.idleCount();
  if (idle === 0) return 0;
  const finish = new Finish(problem);
  finish.secure();
  return idle - finish.idle;
}
