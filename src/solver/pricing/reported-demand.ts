import { clamp } from '../../model/vectors.js';
import { Demand, type TailCurve } from './demand.js';

/** A user's answer to a quote, in the price exchange. */
export interface DemandReport {
  demandKbps: number;
  /** d(demandKbps)/d(price), at most 0. */
  slope?: number;
  /** λ̄. With it, a quote above λ̄ is answered as if it were λ̄. */
  maxRatePrice?: number;
}

export interface QuotedReport extends DemandReport {
  ratePrice: number;
}

/** No utility prices rate outside these. They keep the market finite whatever a user answers. */
export const MIN_PRICE = 1e-40;
export const MAX_PRICE = 1e40;

/** Knots joined by lines in (ln price, rate), with the last line extended. Prices fall and rates never do. */
class InterpolatedCurve implements TailCurve {
  constructor(
    private readonly logPrices: number[],
    private readonly ratesKbps: number[],
  ) {}

  private elasticityOf(i: number): number {
    return (this.ratesKbps[i + 1] - this.ratesKbps[i]) / (this.logPrices[i] - this.logPrices[i + 1]);
  }

  private lineAt(kbps: number): number {
    let i = 0;
    while (i < this.ratesKbps.length - 2 && this.ratesKbps[i + 1] <= kbps) i++;
    return i;
  }

  rateAtSlope(price: number): number {
    const logPrice = Math.log(price);
    let i = 0;
    while (i < this.logPrices.length - 2 && this.logPrices[i + 1] > logPrice) i++;
    return this.ratesKbps[i] + this.elasticityOf(i) * (this.logPrices[i] - logPrice);
  }

  slope(kbps: number): number {
    const i = this.lineAt(kbps);
    return Math.exp(
      this.logPrices[i] - Math.min(50, Math.max(0, kbps - this.ratesKbps[i]) / this.elasticityOf(i) || 0),
    );
  }

  elasticityKbps(kbps: number): number {
    return this.elasticityOf(this.lineAt(kbps));
  }

  value(kbps: number): number {
    const last = this.lineAt(kbps);
    let value = 0;
    for (let i = 0; i <= last; i++) {
      value +=
        this.elasticityOf(i) *
        (Math.exp(this.logPrices[i]) - (i < last ? Math.exp(this.logPrices[i + 1]) : this.slope(kbps)));
    }
    return value;
  }
}

/**
 * A demand curve through all that a user has answered so far. `typicalKbps` sets the guess beyond its answers when it
 * sends no slope, and `mostKbps` is what its backlog allows.
 */
export function reportedDemand(
  reports: readonly QuotedReport[],
  typicalKbps: number,
  mostKbps: number,
): Demand | undefined {
  const maxPrice = reports.findLast(({ maxRatePrice }) => maxRatePrice !== undefined)?.maxRatePrice ?? Infinity;
  if (reports.length === 0 || maxPrice < MIN_PRICE || mostKbps <= 0) return undefined;
  const sorted = reports
    .map((report) => ({ ...report, logPrice: Math.log(Math.min(report.ratePrice, maxPrice)) }))
    .sort((a, b) => b.logPrice - a.logPrice);
  const elasticityAt = ({ slope, logPrice, demandKbps }: (typeof sorted)[number]): number =>
    slope
      ? clamp(-slope * Math.exp(logPrice), 1e-6 * typicalKbps, 1e40)
      : Math.max(demandKbps, typicalKbps) * (slope === 0 ? 0.1 : 1.5);
  const logPrices: number[] = [];
  const ratesKbps: number[] = [];
  const add = (logPrice: number, kbps: number): void => {
    const last = logPrices.length - 1;
    if (last >= 0 && logPrices[last] - logPrice < 1e-6) ratesKbps[last] = Math.max(ratesKbps[last], kbps);
    else {
      logPrices.push(logPrice);
      ratesKbps.push(Math.max(kbps, ratesKbps[last] ?? 0));
    }
  };
  const [first, last] = [sorted[0], sorted[sorted.length - 1]];
  const rise =
    maxPrice < Infinity
      ? Math.log(maxPrice) - first.logPrice
      : Math.min(3, (3 * first.demandKbps) / elasticityAt(first));
  // Above its answers a demand is taken to fall as a power of the price, as the paper's does.
  const fall = (logRise: number): number =>
    first.demandKbps * Math.exp((-logRise * elasticityAt(first)) / first.demandKbps || 0);
  for (const share of [1, 0.5, 0.2])
    add(first.logPrice + share * rise, rise > 0 ? fall(share * rise) : first.demandKbps);
  for (const { logPrice, demandKbps } of sorted) add(logPrice, demandKbps);
  const reached = ratesKbps[ratesKbps.length - 1];
  for (const drop of [0.2, 0.6, 1.5])
    add(last.logPrice - drop, reached + Math.max(elasticityAt(last), 1e-3 * reached) * Math.expm1(drop));
  const curve = new InterpolatedCurve(logPrices, ratesKbps);
  const tail = ratesKbps[0] < mostKbps ? { curve, weight: 1, haveKbps: 0, endKbps: mostKbps } : undefined;
  return new Demand([Math.exp(logPrices[0])], [Math.min(ratesKbps[0], mostKbps)], tail);
}
