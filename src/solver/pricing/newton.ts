import { clamp } from '../../model/vectors.js';
import { floats } from '../scratch.js';
import type { Market } from './market.js';

export interface Accuracy {
  softness: number;
  /** The imbalance at which to stop. */
  tolerance: number;
  maxSteps: number;
}

const DIRECT_STEPS = 7;
const SOFT = 0.15;
const NEAR = 0.1;
const MAX_RADIUS = 2;
/** This share of each gradient joins the diagonal, which bounds a step where the dual is flat. */
const DAMPING = 0.5;
const MAX_PRODUCTS = 24;
const MAX_HOLDING_ROUNDS = 6;
const MAX_BACKTRACKS = 4;

/**
 * Newton's method on the softened dual. The linear system is solved by conjugate gradients with no matrix formed,
 * so a step costs no more than K·N. The line search needs only slopes, so it never needs a utility's value.
 */
export class Newton {
  private readonly step: Float64Array;
  private readonly origin: Float64Array;
  private readonly low: Float64Array;
  private readonly high: Float64Array;
  private readonly lowPrices: Float64Array;
  private readonly highPrices: Float64Array;
  private readonly ownCurvature: Float64Array;
  private readonly diagonal: Float64Array;
  /** The preconditioner. 0 marks a price that is held. */
  private readonly inverseDiagonal: Float64Array;
  private readonly residual: Float64Array;
  private readonly direction: Float64Array;
  private readonly product: Float64Array;

  constructor(readonly market: Market) {
    const { size } = market;
    this.step = floats(size);
    this.origin = floats(size);
    this.low = floats(size);
    this.high = floats(size);
    this.lowPrices = floats(size);
    this.highPrices = floats(size);
    this.ownCurvature = floats(size);
    this.diagonal = floats(size);
    this.inverseDiagonal = floats(size);
    this.residual = floats(size);
    this.direction = floats(size);
    this.product = floats(size);
  }

  /** Moves the market's prices until it clears, and leaves it evaluated there. Returns whether it cleared. */
  solve({ softness, tolerance, maxSteps }: Accuracy): boolean {
    const { market } = this;
    const lastStep = market.steps + maxSteps;
    if (this.descend(softness, tolerance, Math.min(lastStep, market.steps + DIRECT_STEPS))) return true;
    // Still far off: ties make a sharp dual stiff, so a softer one leads the way.
    if (market.imbalance > NEAR && softness < SOFT) this.descend(SOFT, NEAR, Math.ceil((market.steps + lastStep) / 2));
    return this.descend(softness, tolerance, lastStep);
  }

  private descend(softness: number, tolerance: number, lastStep: number): boolean {
    const { market } = this;
    let radius = MAX_RADIUS;
    market.evaluate(softness);
    while (market.imbalance > tolerance && market.steps < lastStep) {
      this.chooseStep(radius);
      const startSlope = this.slope();
      if (!(startSlope < 0)) break;
      this.origin.set(market.prices);
      let length = 1;
      let endSlope = this.moveTo(length, softness);
      for (let i = 0; i < MAX_BACKTRACKS && endSlope > -0.5 * startSlope && market.imbalance > tolerance; i++) {
        length *= clamp(startSlope / (startSlope - endSlope), 0.15, 0.6);
        endSlope = this.moveTo(length, softness);
      }
      let moved = 0;
      for (let i = 0; i < market.size; i++) moved = Math.max(moved, length * Math.abs(this.step[i]));
      radius = length < 1 ? moved : Math.min(MAX_RADIUS, Math.max(radius, 2.5 * moved));
    }
    return market.imbalance <= tolerance;
  }

  private slope(): number {
    let slope = 0;
    for (let i = 0; i < this.step.length; i++) slope += this.market.gradient[i] * this.step[i];
    return slope;
  }

  private moveTo(length: number, softness: number): number {
    const { market, step, origin } = this;
    for (let i = 0; i < market.size; i++) {
      if (step[i] !== 0)
        market.prices[i] = clamp(origin[i] * Math.exp(length * step[i]), this.lowPrices[i], this.highPrices[i]);
    }
    market.evaluate(softness);
    return this.slope();
  }

  private chooseStep(radius: number): void {
    const { market, step, low, high, ownCurvature, diagonal, inverseDiagonal } = this;
    const { prices, gradient, size } = market;
    this.lowPrices.set(market.lowPrices);
    this.highPrices.set(market.highPrices);
    market.writeDiagonal(diagonal);
    for (let i = 0; i < size; i++) {
      const free = market.lowPrices[i] < market.highPrices[i];
      low[i] = free ? Math.log(market.lowPrices[i] / prices[i]) : 0;
      high[i] = free ? Math.log(market.highPrices[i] / prices[i]) : 0;
      ownCurvature[i] =
        DAMPING * Math.abs(gradient[i]) + 1e-7 * diagonal[i] + (i < market.userCount ? market.demandCurvature[i] : 0);
      diagonal[i] += ownCurvature[i];
      const alone = gradient[i] === 0 ? 0 : -gradient[i] / diagonal[i];
      const held = !free || ownCurvature[i] === 0 || alone < low[i] || alone > high[i];
      inverseDiagonal[i] = held ? 0 : 1 / diagonal[i];
      step[i] = held ? clamp(alone, low[i], high[i]) : 0;
    }
    for (let round = 0; round < MAX_HOLDING_ROUNDS; round++) {
      this.conjugateGradients();
      if (!this.reviseHolds()) break;
    }
    if (!(this.slope() < 0)) {
      for (let i = 0; i < size; i++)
        step[i] = gradient[i] === 0 ? 0 : clamp(-gradient[i] / diagonal[i], low[i], high[i]);
    }
    let longest = 0;
    for (let i = 0; i < size; i++) longest = Math.max(longest, Math.abs(step[i]));
    if (longest > radius) for (let i = 0; i < size; i++) step[i] *= radius / longest;
  }

  /**
   * Holds the prices that passed a stair, and frees the held ones that now pull inward. Returns whether any changed.
   */
  private reviseHolds(): boolean {
    const { step, low, high, diagonal, inverseDiagonal, residual } = this;
    let changed = false;
    for (let i = 0; i < step.length; i++) {
      if (step[i] < low[i] || step[i] > high[i]) {
        step[i] = clamp(step[i], low[i], high[i]);
        inverseDiagonal[i] = 0;
        changed = true;
      } else if (
        inverseDiagonal[i] === 0 &&
        diagonal[i] > 0 &&
        (residual[i] > 0 ? step[i] < high[i] : residual[i] < 0 && step[i] > low[i])
      ) {
        inverseDiagonal[i] = 1 / diagonal[i];
        changed = true;
      }
    }
    return changed;
  }

  private conjugateGradients(): void {
    const { market, step, ownCurvature, inverseDiagonal, residual, direction, product } = this;
    const { size, gradient } = market;
    const resumed = step.some((move) => move !== 0);
    if (resumed) market.multiply(step, product);
    let norm = 0;
    for (let i = 0; i < size; i++) {
      residual[i] = -gradient[i] - (resumed ? product[i] + ownCurvature[i] * step[i] : 0);
      direction[i] = inverseDiagonal[i] * residual[i];
      norm += direction[i] * residual[i];
    }
    const enough = 1e-2 * norm;
    for (let round = 0; round < MAX_PRODUCTS && norm > enough; round++) {
      market.multiply(direction, product);
      let curvature = 0;
      for (let i = 0; i < size; i++) {
        product[i] += ownCurvature[i] * direction[i];
        curvature += product[i] * direction[i];
      }
      if (!(curvature > 0)) return;
      const length = norm / curvature;
      let nextNorm = 0;
      for (let i = 0; i < size; i++) {
        step[i] += length * direction[i];
        residual[i] -= length * product[i];
        nextNorm += inverseDiagonal[i] * residual[i] * residual[i];
      }
      for (let i = 0; i < size; i++) direction[i] = inverseDiagonal[i] * residual[i] + (nextNorm / norm) * direction[i];
      norm = nextNorm;
    }
  }
}
