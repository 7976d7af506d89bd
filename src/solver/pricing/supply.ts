import { floats, integers } from '../scratch.js';

/** The prices that one supply is offered, per user. */
export interface Terms {
  /** λ. A price of 0 leaves a user out. */
  readonly ratePrices: Float64Array;
  /** μ of the budget that the user draws on. In the downlink all are the same. */
  readonly powerPrices: Float64Array;
  /** What the user's slice is charged for a subcarrier, in price × nats. */
  readonly tolls: Float64Array;
}

/** What one slot's power yields at given prices: a known slot, or the expectation over some later slots. */
export interface Supply {
  /** What a nat on one subcarrier adds to a user's window average. */
  readonly kbpsPerNat: number;
  /** About how many values one `offer` reads. */
  readonly cost: number;
  /** The most contests and entrants that `offer` can record. */
  readonly maxContests: number;
  readonly maxEntrants: number;
  /** Set by `offer`: each user's nats, summed over subcarriers. */
  readonly nats: Float64Array;
  /** Set by `offer`: the number of subcarriers on which each user's power follows its price. */
  readonly elasticCounts: Float64Array;
  /** Set by `offer`: each user's power. A budget is N. */
  readonly powers: Float64Array;
  /**
   * Applies (8) and (9). The water level is ratePrice/powerPrice. Users within about `softness` of
   * a subcarrier's best surplus share it, which makes the supply a smooth function of prices.
   */
  offer(terms: Terms, softness: number, contests: Contests): void;
}

/** The shared subcarriers of one evaluation. They give the part of the dual's Hessian that couples users. */
export class Contests {
  count = 0;
  entrantCount = 0;
  /** The index of the first power price of the supply that is recording. */
  powerIndex = 0;
  readonly starts: Int32Array;
  readonly powerIndexes: Int32Array;
  /** How fast shares follow a difference in surplus, times the contest's weight in the dual. */
  readonly stiffness: Float64Array;
  readonly users: Int32Array;
  readonly shares: Float64Array;
  /** λ·r and μ·p. */
  readonly rateValues: Float64Array;
  readonly powerCosts: Float64Array;

  /** User k's power price is `budgetStride`·k after its supply's first. */
  constructor(
    maxContests: number,
    maxEntrants: number,
    private readonly budgetStride: number,
  ) {
    this.starts = integers(maxContests + 1);
    this.powerIndexes = integers(maxContests);
    this.stiffness = floats(maxContests);
    this.users = integers(maxEntrants);
    this.shares = floats(maxEntrants);
    this.rateValues = floats(maxEntrants);
    this.powerCosts = floats(maxEntrants);
    this.clear();
  }

  clear(): void {
    this.count = 0;
    this.entrantCount = 0;
    this.starts[0] = 0;
  }

  enter(user: number, share: number, rateValue: number, powerCost: number): void {
    const i = this.entrantCount++;
    this.users[i] = user;
    this.shares[i] = share;
    this.rateValues[i] = rateValue;
    this.powerCosts[i] = powerCost;
  }

  /** Ends a contest among those entered since the last one, and returns its index. */
  close(stiffness: number): number {
    this.stiffness[this.count] = stiffness;
    this.powerIndexes[this.count] = this.powerIndex;
    this.starts[this.count + 1] = this.entrantCount;
    return this.count++;
  }

  /** out += H·direction, where H sums stiffness × the covariance of the entrants' surplus gradients. */
  multiply(direction: Float64Array, out: Float64Array): void {
    const { starts, users, shares, rateValues, powerCosts, budgetStride } = this;
    for (let c = 0; c < this.count; c++) {
      const first = this.powerIndexes[c];
      const end = starts[c + 1];
      let meanMove = 0;
      for (let i = starts[c]; i < end; i++) {
        const k = users[i];
        meanMove += shares[i] * (rateValues[i] * direction[k] - powerCosts[i] * direction[first + budgetStride * k]);
      }
      const stiffness = this.stiffness[c];
      for (let i = starts[c]; i < end; i++) {
        const k = users[i];
        const budget = first + budgetStride * k;
        const move = rateValues[i] * direction[k] - powerCosts[i] * direction[budget];
        const shareChange = stiffness * shares[i] * (move - meanMove);
        out[k] += shareChange * rateValues[i];
        out[budget] -= shareChange * powerCosts[i];
      }
    }
  }

  addDiagonal(diagonal: Float64Array): void {
    const { starts, users, shares, rateValues, powerCosts, budgetStride } = this;
    for (let c = 0; c < this.count; c++) {
      const first = this.powerIndexes[c];
      let meanCost = 0;
      let meanSquare = 0;
      for (let i = starts[c]; i < starts[c + 1]; i++) {
        const spread = this.stiffness[c] * shares[i] * (1 - shares[i]);
        diagonal[users[i]] += spread * rateValues[i] * rateValues[i];
        if (budgetStride > 0) diagonal[first + users[i]] += spread * powerCosts[i] * powerCosts[i];
        meanCost += shares[i] * powerCosts[i];
        meanSquare += shares[i] * powerCosts[i] * powerCosts[i];
      }
      if (budgetStride === 0) diagonal[first] += this.stiffness[c] * Math.max(0, meanSquare - meanCost * meanCost);
    }
  }
}
