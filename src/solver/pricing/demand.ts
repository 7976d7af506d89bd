import type { Curve, SmoothCurve } from '../../model/utility.js';
import { clamp } from '../../model/vectors.js';

/** A user as the window's remainder finds it. */
export interface Outlook {
  curve: Curve;
  weight: number;
  /** S: what it has so far. */
  haveKbps: number;
  /** The highest final rate that it has the data for. */
  reachKbps: number;
}

/** Written out, since a spread gives the copy another shape, which undoes the solver's compiled code. */
export function withRate({ curve, weight, reachKbps }: Outlook, haveKbps: number): Outlook {
  return { curve, weight, haveKbps, reachKbps };
}

/** A user's reply to a price. */
export interface Reply {
  /** Of the rates that it would accept at this price, the one nearest to the supply. */
  kbps: number;
  /** −d(kbps)/d(ln price). */
  elasticityKbps: number;
  /** The nearest prices at which it would accept the supply. A step must not jump them. */
  lowPrice: number;
  highPrice: number;
}

export type TailCurve = Pick<SmoothCurve, 'value' | 'slope' | 'rateAtSlope' | 'elasticityKbps'>;

interface Tail {
  curve: TailCurve;
  weight: number;
  haveKbps: number;
  endKbps: number;
}

const SAME_PRICE = 1e-9;
/** What rate beyond a user's needs is worth, as a share of its last useful rate. It keeps every price positive. */
const SPARE_SHARE = 1e-3;

/**
 * Equation (14), d(λ) = argmax U(S + d) − λ·d, as the slopes of a concave envelope of U: stairs of falling price,
 * where the envelope is straight, then a smooth tail, where it is U itself. Rates count from S.
 */
export class Demand {
  /** λ̄. */
  readonly maxPrice: number;
  readonly minPrice: number;
  private readonly stairsEndKbps: number;

  constructor(
    readonly stairPrices: readonly number[],
    readonly stairEndsKbps: readonly number[],
    private readonly tail?: Tail,
  ) {
    this.maxPrice = stairPrices[0];
    this.stairsEndKbps = stairEndsKbps[stairEndsKbps.length - 1];
    const lastPrice = tail
      ? tail.weight * tail.curve.slope(tail.haveKbps + tail.endKbps)
      : stairPrices[stairPrices.length - 1];
    this.minPrice = SPARE_SHARE * lastPrice;
  }

  reply(price: number, supplyKbps: number, reply: Reply): void {
    const { stairPrices, stairEndsKbps, tail } = this;
    let least = 0;
    let most = 0;
    reply.elasticityKbps = 0;
    reply.highPrice = this.maxPrice;
    reply.lowPrice = this.minPrice;
    for (let i = 0; i < stairPrices.length; i++) {
      const notBelow = stairPrices[i] >= price * (1 - SAME_PRICE);
      const above = stairPrices[i] > price * (1 + SAME_PRICE);
      if (notBelow && most <= supplyKbps) reply.highPrice = stairPrices[i];
      if (notBelow) most = stairEndsKbps[i];
      if (above) least = most;
      else if (stairEndsKbps[i] >= supplyKbps) {
        reply.lowPrice = stairPrices[i];
        break;
      }
    }
    if (tail && most === this.stairsEndKbps && price <= stairPrices[stairPrices.length - 1] * (1 + SAME_PRICE)) {
      const wanted = tail.curve.rateAtSlope(price / tail.weight) - tail.haveKbps;
      if (wanted < tail.endKbps)
        reply.elasticityKbps = tail.curve.elasticityKbps(tail.haveKbps + Math.max(most, wanted));
      if (least === most) least = most = clamp(wanted, most, tail.endKbps);
    }
    reply.kbps = clamp(supplyKbps, least, price <= this.minPrice * (1 + SAME_PRICE) ? Infinity : most);
  }

  /** The envelope's gain from `kbps` more. */
  value(kbps: number): number {
    const { stairPrices, stairEndsKbps, tail } = this;
    let value = 0;
    let start = 0;
    for (let i = 0; i < stairPrices.length; i++) {
      if (kbps <= stairEndsKbps[i]) return value + stairPrices[i] * (kbps - start);
      value += stairPrices[i] * (stairEndsKbps[i] - start);
      start = stairEndsKbps[i];
    }
    if (tail) {
      const end = Math.min(kbps, tail.endKbps);
      value += tail.weight * (tail.curve.value(tail.haveKbps + end) - tail.curve.value(tail.haveKbps + start));
      start = end;
    }
    return value + this.minPrice * (kbps - start);
  }

  slope(kbps: number): number {
    const stair = this.stairAt(kbps);
    if (stair >= 0) return this.stairPrices[stair];
    const { tail } = this;
    return tail && kbps < tail.endKbps ? tail.weight * tail.curve.slope(tail.haveKbps + kbps) : this.minPrice;
  }

  /** The stair that a rate falls on, or −1 past them all. */
  stairAt(kbps: number): number {
    for (let i = 0; i < this.stairEndsKbps.length; i++) if (kbps < this.stairEndsKbps[i]) return i;
    return -1;
  }

  /** The same demand, from a user that first wants `kbps` at `price`. */
  after(kbps: number, price: number): Demand {
    const { tail } = this;
    return new Demand(
      [price, ...this.stairPrices],
      [kbps, ...this.stairEndsKbps.map((end) => end + kbps)],
      tail && { ...tail, haveKbps: tail.haveKbps - kbps, endKbps: tail.endKbps + kbps },
    );
  }
}

/** The least concave function above U from S to `ceilingKbps`. Undefined when more rate is worth nothing. */
export function envelopeDemand(outlook: Outlook, ceilingKbps: number = Infinity): Demand | undefined {
  const { curve, weight, haveKbps } = outlook;
  const topKbps = Math.min(outlook.reachKbps, ceilingKbps, curve.fullKbps);
  if (!(topKbps > haveKbps * (1 + 1e-9))) return undefined;
  const chord = (from: number, to: number): number => (weight * (curve.value(to) - curve.value(from))) / (to - from);
  if (curve.kind === 'table') {
    const prices: number[] = [];
    const ends: number[] = [];
    for (let from = haveKbps; from < topKbps; ) {
      const to = curve.tangentFrom(from, topKbps);
      if (!(chord(from, to) > 0)) break;
      prices.push(chord(from, to));
      ends.push(to - haveKbps);
      from = to;
    }
    return prices.length > 0 ? new Demand(prices, ends) : undefined;
  }
  const kneeKbps = haveKbps < curve.inflectionKbps ? clamp(curve.tangentFrom(haveKbps), haveKbps, topKbps) : haveKbps;
  const price = kneeKbps < topKbps ? weight * curve.slope(kneeKbps) : chord(haveKbps, topKbps);
  return smoothDemand(outlook, curve, price, kneeKbps, topKbps);
}

function smoothDemand(
  outlook: Outlook,
  curve: SmoothCurve,
  price: number,
  kneeKbps: number,
  topKbps: number,
): Demand | undefined {
  const { weight, haveKbps } = outlook;
  if (!(price > 1e-100)) return undefined;
  const tail = kneeKbps < topKbps ? { curve, weight, haveKbps, endKbps: topKbps - haveKbps } : undefined;
  return new Demand([price], [kneeKbps - haveKbps], tail);
}

/**
 * The demand of a user that is to be served. It stays in the market above λ̄, up to the slope at the inflection, so
 * that a shortage is shared by marginal utility. A table has no such stretch, and keeps its envelope.
 */
export function committedDemand(outlook: Outlook, ceilingKbps: number): Demand | undefined {
  const { curve, weight, haveKbps } = outlook;
  if (curve.kind === 'table') return envelopeDemand(outlook, ceilingKbps);
  const topKbps = Math.min(outlook.reachKbps, ceilingKbps, curve.fullKbps);
  const kneeKbps = Math.min(curve.inflectionKbps, topKbps);
  if (kneeKbps <= haveKbps) return envelopeDemand(outlook, ceilingKbps);
  return smoothDemand(outlook, curve, weight * curve.slope(kneeKbps), kneeKbps, topKbps);
}
