import type { UtilitySpec } from './config.js';

/** U(S) with S in kbit/s: rising, and 0 at 0. */
export type Curve = SmoothCurve | TableCurve;

/** Convex up to the inflection and concave after it. */
export interface SmoothCurve {
  readonly kind: 'smooth';
  /** Whether a few percent of rate can make most of the utility. */
  readonly isSteep: boolean;
  readonly inflectionKbps: number;
  /** Past this rate the curve is flat for all purposes. */
  readonly fullKbps: number;
  value(kbps: number): number;
  slope(kbps: number): number;
  /** Where the tangent from (kbps, U(kbps)) touches the concave part. For rates below the inflection. */
  tangentFrom(kbps: number): number;
  /** The inverse of the slope, on the concave part. */
  rateAtSlope(slope: number): number;
  /** −U′/U″ on the concave part: the rate given up per unit of ln(price). */
  elasticityKbps(kbps: number): number;
}

const PAPER_A = Math.cbrt(5 / 6) / 25;
const PAPER_B = -25 / 6;

/** The paper's curve of y = 5·S/inflection: a·y² below 5, then (y + b)^(1/3). */
class Sigmoid implements SmoothCurve {
  readonly kind = 'smooth';
  readonly isSteep = false;
  readonly fullKbps = Infinity;
  private readonly unitKbps: number;

  constructor(readonly inflectionKbps: number) {
    this.unitKbps = inflectionKbps / 5;
  }

  value(kbps: number): number {
    const y = kbps / this.unitKbps;
    return y < 5 ? PAPER_A * y * y : Math.cbrt(y + PAPER_B);
  }

  slope(kbps: number): number {
    const y = kbps / this.unitKbps;
    return (y < 5 ? 2 * PAPER_A * y : 1 / (3 * Math.cbrt(y + PAPER_B) ** 2)) / this.unitKbps;
  }

  tangentFrom(kbps: number): number {
    // The utility u there solves 2u³ − 3·U(S)·u² + b + y = 0. Newton's method falls to it from above.
    const from = this.value(kbps);
    const constant = PAPER_B + kbps / this.unitKbps;
    let u = 1.28;
    for (let i = 0; i < 24; i++) {
      const step = (u * u * (2 * u - 3 * from) + constant) / (6 * u * (u - from));
      u -= step;
      if (step < 1e-12) break;
    }
    return (u * u * u - PAPER_B) * this.unitKbps;
  }

  rateAtSlope(slope: number): number {
    const square = 1 / (3 * slope * this.unitKbps);
    return (square * Math.sqrt(square) - PAPER_B) * this.unitKbps;
  }

  elasticityKbps(kbps: number): number {
    return 1.5 * (kbps + PAPER_B * this.unitKbps);
  }
}

/** ln(1 + S/scale). */
class Logarithm implements SmoothCurve {
  readonly kind = 'smooth';
  readonly isSteep = false;
  readonly inflectionKbps = 0;
  readonly fullKbps = Infinity;

  constructor(private readonly scaleKbps: number) {}

  value(kbps: number): number {
    return Math.log1p(kbps / this.scaleKbps);
  }

  slope(kbps: number): number {
    return 1 / (this.scaleKbps + kbps);
  }

  tangentFrom(kbps: number): number {
    return kbps;
  }

  rateAtSlope(slope: number): number {
    return 1 / slope - this.scaleKbps;
  }

  elasticityKbps(kbps: number): number {
    return this.scaleKbps + kbps;
  }
}

/** σ((S − midpoint)/width) − σ(−midpoint/width), with σ(z) = 1/(1 + e^−z). */
class Logistic implements SmoothCurve {
  readonly kind = 'smooth';
  readonly isSteep: boolean;
  readonly fullKbps: number;
  private readonly atZero: number;

  constructor(
    readonly inflectionKbps: number,
    private readonly widthKbps: number,
  ) {
    this.isSteep = widthKbps < inflectionKbps / 20;
    this.atZero = this.sigma(0);
    this.fullKbps = inflectionKbps + 12 * widthKbps;
  }

  private sigma(kbps: number): number {
    return 1 / (1 + Math.exp((this.inflectionKbps - kbps) / this.widthKbps));
  }

  value(kbps: number): number {
    return this.sigma(kbps) - this.atZero;
  }

  slope(kbps: number): number {
    const tail = Math.exp(-Math.abs(kbps - this.inflectionKbps) / this.widthKbps);
    return tail / ((1 + tail) ** 2 * this.widthKbps);
  }

  tangentFrom(kbps: number): number {
    // Dinkelbach's iteration: go to where the slope equals the present chord's.
    const from = this.value(kbps);
    let touch = 2 * this.inflectionKbps - kbps;
    for (let i = 0; i < 16 && touch > kbps; i++) {
      const next = this.rateAtSlope((this.value(touch) - from) / (touch - kbps));
      if (Math.abs(next - touch) < 1e-9 * this.widthKbps) return next;
      touch = next;
    }
    return touch;
  }

  rateAtSlope(slope: number): number {
    const product = Math.min(0.25, slope * this.widthKbps);
    const sigma = 0.5 + Math.sqrt(0.25 - product);
    return this.inflectionKbps + this.widthKbps * Math.log((sigma * sigma) / product);
  }

  elasticityKbps(kbps: number): number {
    return this.widthKbps / Math.max(0.05, 2 * this.sigma(kbps) - 1);
  }
}

/** Points joined by lines from (0, 0), and flat after the last. */
export class TableCurve {
  readonly kind = 'table';
  readonly isSteep = true;
  readonly cornersKbps: number[] = [0];
  readonly fullKbps: number;
  private readonly utilities: number[] = [0];

  constructor(points: readonly (readonly [number, number])[]) {
    for (const [kbps, utility] of points) {
      if (kbps === 0) continue;
      this.cornersKbps.push(kbps);
      this.utilities.push(utility);
    }
    this.fullKbps = this.cornersKbps[this.utilities.indexOf(this.utilities[this.utilities.length - 1])];
  }

  /** The first corner at or after a rate, and never the origin. */
  private cornerAfter(kbps: number): number {
    let i = 1;
    while (i < this.cornersKbps.length - 1 && this.cornersKbps[i] < kbps) i++;
    return i;
  }

  private slopeInto(i: number): number {
    return (this.utilities[i] - this.utilities[i - 1]) / (this.cornersKbps[i] - this.cornersKbps[i - 1]);
  }

  value(kbps: number): number {
    const i = this.cornerAfter(kbps);
    if (kbps >= this.cornersKbps[i]) return this.utilities[i];
    return this.utilities[i - 1] + this.slopeInto(i) * (kbps - this.cornersKbps[i - 1]);
  }

  /** At a corner, the slope on its left. */
  slope(kbps: number): number {
    return kbps > this.fullKbps ? 0 : this.slopeInto(this.cornerAfter(kbps));
  }

  /** The corner that the steepest chord from a rate reaches, or `limitKbps` where that is steeper. */
  tangentFrom(kbps: number, limitKbps: number = this.fullKbps): number {
    const from = this.value(kbps);
    let best = limitKbps;
    let steepest = (this.value(limitKbps) - from) / (limitKbps - kbps);
    for (let i = this.cornersKbps.length - 1; this.cornersKbps[i] > kbps; i--) {
      const chord = (this.utilities[i] - from) / (this.cornersKbps[i] - kbps);
      if (this.cornersKbps[i] >= limitKbps || chord <= steepest * (1 + 1e-6)) continue;
      steepest = chord;
      best = this.cornersKbps[i];
    }
    return best;
  }
}

export function curveOf(spec: UtilitySpec): Curve {
  switch (spec.type) {
    case 'sigmoid':
      return new Sigmoid(spec.inflectionKbps);
    case 'log':
      return new Logarithm(spec.scaleKbps);
    case 'logistic':
      return new Logistic(spec.midpointKbps, spec.widthKbps);
    case 'table':
      return new TableCurve(spec.points);
  }
}

/** The rate at which U(S)/S peaks: the least that is worth having. 0 for a concave curve with no corner. */
export function tangentKbps(curve: Curve): number {
  return curve.tangentFrom(0);
}

/**
 * Whether a window's rate is of use: at least 80% of the tangent rate, which on the paper's curve is the inflection.
 */
export function isUsefulRate(curve: Curve, kbps: number): boolean {
  return kbps > 0 && kbps >= 0.8 * tangentKbps(curve);
}

export function utilityAt(spec: UtilitySpec, kbps: number): number {
  return curveOf(spec).value(kbps);
}
