import { committedDemand, type Demand, envelopeDemand, type Outlook } from './demand.js';
import type { Market } from './market.js';
import type { Accuracy, Newton } from './newton.js';

/** What has been decided for a user in this window. */
export interface Choice {
  /** It gets no rate above this. At or below what it has, it is dropped. */
  ceilingKbps: number;
  /** It is to be served even at a price above λ̄. */
  committed: boolean;
}

/** A user that the market leaves part of the way along a stretch where its curve is under the envelope. */
interface Stranded {
  k: number;
  progress: number;
  startKbps: number;
}

/** Between users this near, the later row goes, since rows come in the order of whose turn it is. */
const TIE = 2e-3;
const ROUGHNESS = 0.25;
const MAX_CUTS = 12;
/** A drop must add this share of utility. It stops noise from changing a plan. */
const MIN_GAIN = 2e-4;

export const UNDECIDED: Choice = { ceilingKbps: Infinity, committed: false };

export function demandUnder(outlook: Outlook, { ceilingKbps, committed }: Choice): Demand | undefined {
  return committed ? committedDemand(outlook, ceilingKbps) : envelopeDemand(outlook, ceilingKbps);
}

/**
 * Decides whom to serve. The dual alone prices every user at λ̄ in overload and spreads rate over the convex part
 * of the curve, where it is nearly worthless.
 */
export class Admission {
  private readonly market: Market;
  converged = true;

  /** The market's demands must already follow `choices`, which this updates. */
  constructor(
    private readonly newton: Newton,
    private readonly outlooks: readonly Outlook[],
    private readonly choices: Choice[],
    private readonly accuracy: Accuracy,
  ) {
    this.market = newton.market;
  }

  /** Leaves the market cleared for the chosen users. `trials` is how many drops may be tried and measured. */
  choose(trials: number): void {
    const rough = { ...this.accuracy, tolerance: Math.max(0.02, this.accuracy.tolerance) };
    this.solve(this.accuracy);
    let stranded = this.stranded();
    // Each stranded user's missing share adds up to the number too many. Half of them go at a time, since the
    // estimate changes as they do.
    for (let cut = 0; cut < MAX_CUTS && stranded.length > 1; cut++) {
      const excess = stranded.reduce((total, { progress }) => total + 1 - progress, 0);
      if (excess < 1.5) break;
      const hopeless = stranded.filter(({ progress }) => progress < 0.02).length;
      const count = Math.min(stranded.length - 1, Math.max(1, Math.floor(hopeless + (excess - hopeless) / 2)));
      for (const { k, startKbps } of stranded.slice(0, count))
        this.decide(k, { ceilingKbps: startKbps, committed: false });
      this.solve(rough);
      stranded = this.stranded();
    }
    // All who remain commit together: one left undecided would be the first to give way, however well it is doing.
    // A table cannot commit, so beside one nobody does.
    if (stranded.length > 0 && this.outlooks.every(({ curve }) => curve.kind === 'smooth')) {
      this.choices.forEach(({ ceilingKbps }, k) => {
        if (this.market.demands[k]) this.decide(k, { ceilingKbps, committed: true });
      });
    }
    if (stranded.length > 0 || this.market.imbalance > this.accuracy.tolerance) this.solve(this.accuracy);
    for (let left = Math.max(trials, stranded.length > 0 ? 3 : 0); left > 0 && this.tryDrop(); ) left--;
  }

  /** Decides again from the start, with the dropped users back in, and keeps the better of the two plans. */
  review(trials: number): void {
    this.keepIfBetter(() => {
      for (let k = 0; k < this.outlooks.length; k++) this.decide(k, UNDECIDED);
      this.choose(trials);
    });
  }

  /** Σ weight·U at the rates that the market plans. */
  private plannedUtility(): number {
    let total = 0;
    for (let k = 0; k < this.outlooks.length; k++) total += this.utilityAt(k, this.finalKbps(k));
    return total;
  }

  private finalKbps(k: number): number {
    const { haveKbps, reachKbps, curve } = this.outlooks[k];
    const { supplyKbps, gradient, prices } = this.market;
    // The market clears only roughly. On a step, the little that it leaves a user short would look like everything.
    const shortKbps =
      curve.isSteep && gradient[k] < 0 ? Math.min(-gradient[k] / prices[k], ROUGHNESS * supplyKbps[k]) : 0;
    return Math.min(haveKbps + supplyKbps[k] + shortKbps, reachKbps);
  }

  private utilityAt(k: number, kbps: number): number {
    return this.outlooks[k].weight * this.outlooks[k].curve.value(kbps);
  }

  private solve(accuracy: Accuracy): void {
    this.converged = this.newton.solve(accuracy);
  }

  private decide(k: number, choice: Choice): void {
    this.choices[k] = choice;
    this.market.demands[k] = demandUnder(this.outlooks[k], choice);
    this.market.setRatePrice(k, this.market.prices[k]);
  }

  /** Undecided users that are stranded, the least advanced first. */
  private stranded(): Stranded[] {
    const found: Stranded[] = [];
    for (let k = 0; k < this.outlooks.length; k++) {
      const demand = this.market.demands[k];
      const { curve, haveKbps } = this.outlooks[k];
      const stair = demand ? demand.stairAt(this.market.supplyKbps[k]) : -1;
      if (!demand || stair < 0 || (this.choices[k].committed && curve.kind === 'smooth')) continue;
      if (this.market.prices[k] > 1.02 * demand.stairPrices[stair]) continue;
      const startKbps = haveKbps + (stair > 0 ? demand.stairEndsKbps[stair - 1] : 0);
      const endKbps = haveKbps + demand.stairEndsKbps[stair];
      const [atStart, atEnd] = [this.utilityAt(k, startKbps), this.utilityAt(k, endKbps)];
      const progress = (this.finalKbps(k) - startKbps) / (endKbps - startKbps);
      const probe = Math.max(0.25, progress);
      const sag = atStart + probe * (atEnd - atStart) - this.utilityAt(k, startKbps + probe * (endKbps - startKbps));
      if (sag > 2e-3 * atEnd) found.push({ k, progress, startKbps });
    }
    return found.sort((a, b) => (Math.abs(a.progress - b.progress) < TIE ? b.k - a.k : a.progress - b.progress));
  }

  /** Drops the user whose rate returns the least of what it costs, and keeps that if the true utility rises. */
  private tryDrop(): boolean {
    const { market, outlooks } = this;
    let worst = -1;
    let worstReturn = 1;
    let fallbackKbps = 0;
    let active = 0;
    const before = this.plannedUtility();
    for (let k = 0; k < outlooks.length; k++) {
      if (!market.demands[k]) continue;
      active++;
      const finalKbps = this.finalKbps(k);
      const { curve, haveKbps } = outlooks[k];
      const rungs =
        curve.kind === 'table' ? curve.cornersKbps.filter((kbps) => kbps > haveKbps && kbps < finalKbps) : [];
      for (const kbps of [haveKbps, ...rungs]) {
        const worth = this.utilityAt(k, finalKbps) - this.utilityAt(k, kbps);
        const cost = market.prices[k] * (finalKbps - kbps);
        if (cost - worth <= MIN_GAIN * before || worth >= (1 + TIE) * worstReturn * cost) continue;
        worst = k;
        worstReturn = worth / cost;
        fallbackKbps = kbps;
      }
    }
    if (active < 2 || worst < 0) return false;
    return this.keepIfBetter(() => {
      this.decide(worst, { ceilingKbps: fallbackKbps, committed: false });
      this.solve(this.accuracy);
    });
  }

  /** Makes a change, and undoes it unless the planned utility rises. */
  private keepIfBetter(change: () => void): boolean {
    const { market, converged } = this;
    const before = this.plannedUtility();
    const prices = Array.from(market.prices);
    const choices = [...this.choices];
    const demands = [...market.demands];
    change();
    if (market.imbalance < 0.05 && this.plannedUtility() > before * (1 + MIN_GAIN)) return true;
    this.choices.splice(0, choices.length, ...choices);
    market.demands.splice(0, demands.length, ...demands);
    market.prices.set(prices);
    market.evaluate(this.accuracy.softness);
    this.converged = converged;
    return false;
  }
}
