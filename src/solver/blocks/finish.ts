import { isPrecodable } from '../../model/nr.js';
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
    const keenness = (k: number): number =>
      (nats[k] < worth.dueNats(k) ? worth.steepest(k) : worth.slope(k, nats[k])) * worth.bandNats[k];
    for (const k of hungry.sort((a, b) => keenness(b) - keenness(a) || a - b))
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
    if (!rules.isContiguous) held.sort((a, b) => this.rateOf(k, b) - this.rateOf(k, a) || a - b);
    else if (this.rateOf(k, held[0]) < this.rateOf(k, held[held.length - 1])) held.reverse();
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
    if (rules.isContiguous) held.sort((a, b) => a - b);
    return best;
  }

  /** The orders in which a user could add idle subcarriers. */
  private paths(k: number): number[][] {
    const { slot, rules } = this.problem;
    const held = this.blocks[k];
    const isOpen = (n: number): boolean => slot.owners[n] < 0 && this.rateOf(k, n) > 0;
    const walk = (from: number, step: number): number[] => {
      const path: number[] = [];
      for (let n = from; n >= 0 && n < slot.subcarrierCount && isOpen(n); n += step) path.push(n);
      return path;
    };
    if (rules.isContiguous && held.length > 0) return [walk(held[0] - 1, -1), walk(held[held.length - 1] + 1, 1)];
    const open: number[] = [];
    for (let n = 0; n < slot.subcarrierCount; n++) if (isOpen(n)) open.push(n);
    open.sort((a, b) => this.rateOf(k, b) - this.rateOf(k, a) || a - b);
    return rules.isContiguous && open.length > 0 ? [walk(open[0], -1), walk(open[0], 1)] : [open];
  }

  /** Returns whether the user gained. */
  private grow(k: number): boolean {
    const { problem } = this;
    const { slot, rules, goal } = problem;
    const held = this.blocks[k];
    const slice = sliceOf(goal, k);
    const room = goal.quotas && slice >= 0 ? goal.quotas.most[slice] - this.sliceCounts[slice] : Infinity;
    if (room <= 0 || (held.length === 0 && this.holders >= rules.maxUsers)) return false;
    let added: number[] = [];
    for (const path of this.paths(k)) {
      if (path.length === 0) continue;
      loaded(problem, k, held);
      let length = 0;
      for (let i = 0; i < Math.min(path.length, room, length + PATIENCE) && this.nats[k] < slot.backlogNats[k]; i++) {
        problem.block.add(path[i]);
        const nats = this.sendableNats();
        if (nats > this.nats[k] * (1 + 1e-9)) [this.nats[k], length] = [nats, i + 1];
      }
      if (length > 0) added = path.slice(0, length);
    }
    for (const n of added) slot.owners[n] = k;
    this.blocks[k] = held.concat(added).sort((a, b) => a - b);
    this.count(k, added.length);
    return added.length > 0;
  }
}

export function finishBlocks(problem: Problem): void {
  new Finish(problem).run();
}
