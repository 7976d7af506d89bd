import { isPrecodable } from '../../model/nr.js';
import { sortFalling } from '../../model/vectors.js';
import { floats } from '../scratch.js';
import { blocksOf, loaded, type Problem, sliceOf } from './problem.js';

/** A block's size can stand still for a few subcarriers, and then step up. */
const PATIENCE = 8;

/** The last step of a search, in exact rates: every block can be sent, and no subcarrier is idle that could be of use. */
class Finish {
  private readonly blocks: number[][];
  private readonly nats: number[] = [];
  private readonly sliceCounts: number[];
  private holders = 0;
  private idle: number;

  constructor(private readonly problem: Problem) {
    this.blocks = blocksOf(problem.slot);
    this.sliceCounts = Array.from(problem.goal.quotas?.most ?? [], () => 0);
    this.idle = problem.slot.subcarrierCount;
  }

  run(): void {
    const { blocks, nats, problem } = this;
    const { worth, slot } = problem;
    const hungry: number[] = [];
    for (let k = 0; k < blocks.length; k++) {
      nats.push(blocks[k].length > 0 ? this.trim(k) : 0);
      this.count(k, blocks[k].length);
      if (worth.bandNats[k] > 0 && nats[k] < slot.backlogNats[k]) hungry.push(k);
    }
    if (this.idle === 0) return;
    const keenness = floats(blocks.length);
    for (const k of hungry)
      keenness[k] = (nats[k] < worth.dueNats(k) ? worth.steepest(k) : worth.slope(k, nats[k])) * worth.bandNats[k];
    for (const k of sortFalling(hungry, keenness, 0))
      while (this.idle > 0 && nats[k] < slot.backlogNats[k] && this.grow(k));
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
    loaded(problem, k, []);
    for (let i = 0; i < held.length - 1; i++) {
      problem.block.add(held[i]);
      // A long block that is short of its backlog can gain only by losing a few weak subcarriers.
      if (isSpare ? i > 64 && i % (i >> 6) > 0 : i < held.length - 3) continue;
      const nats = this.sendableNats();
      if (nats > best || nats >= backlog) [best, kept] = [nats, i + 1];
      if (nats >= backlog) break;
    }
    for (const n of held.splice(kept)) slot.owners[n] = -1;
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
    const slice = sliceOf(goal, k);
    const room = goal.quotas && slice >= 0 ? goal.quotas.most[slice] - this.sliceCounts[slice] : Infinity;
    if (room <= 0 || (held.length === 0 && this.holders >= rules.maxUsers)) return false;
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
    if (added.length === 0) return false;
    for (const n of added) slot.owners[n] = k;
    this.blocks[k] = [];
    for (let n = 0; n < slot.subcarrierCount; n++) if (slot.owners[n] === k) this.blocks[k].push(n);
    this.count(k, added.length);
    return true;
  }
}

export function finishBlocks(problem: Problem): void {
  new Finish(problem).run();
}
