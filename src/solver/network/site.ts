import type { Valuation } from '../rounding/polish.js';
import { floats, integersOf, zeros } from '../scratch.js';

/** One cell among its neighbours. Power counts in shares of P/N, and every array of gains is [subcarrier][user]. */
export interface SiteSpec {
  userCount: number;
  /** At one share of power, with no neighbour sending. */
  snr: Float64Array;
  /** Per user: what one nat on a usual subcarrier adds to its S, and the most that it has the data for. */
  kbpsPerNat: Float64Array;
  roomKbps: Float64Array;
  /** Per user: what it must get before anyone's utility counts. */
  dueKbps: Float64Array;
  /** In utility. Undefined for a cell that does not take part, whose powers stay as they are. */
  valuation: Valuation | undefined;
  /** Each subcarrier has one share of power or none. */
  isEven: boolean;
  maxNats: number;
  /** Per subcarrier: 1 where a retransmission holds it at one share. */
  pinned: Int32Array;
  powers: Float64Array;
  /** Interference over noise, for each share of a neighbour's power. */
  heard: { from: number; gains: Float64Array }[];
}

const bits = new Float32Array(1);
const word = new Int32Array(bits.buffer);

/** ln x for x ≥ 1, to about 1e-3 of itself. It only chooses among users, whose rates are then worked out exactly. */
function roughLog(x: number): number {
  bits[0] = x;
  const exponent = (word[0] >> 23) - 127;
  word[0] = (word[0] & 0x7fffff) | 0x3f800000;
  const t = bits[0] - 1;
  return exponent * Math.LN2 + t * (0.9974 + t * (-0.4713 + t * (0.2257 - t * 0.0587)));
}

/** A guarantee outbids this many times the worth of its user's rate. */
const DUE_WEIGHT = 4;

/** Who has each of a cell's subcarriers under the powers on trial, and what more rate is worth to each user. */
export class Site {
  readonly owners: Int32Array;
  /** Per subcarrier: what it adds to its owner's S. */
  readonly kbps: Float64Array;
  /** 1 plus the interference. */
  readonly noise: Float64Array;
  readonly totalsKbps: Float64Array;
  /** Per user and kbit/s. */
  readonly weights: Float64Array;
  /** The neighbours that hear this cell. */
  readonly victims: { site: Site; gains: Float64Array }[] = [];
  /** What a share of its own power is worth. */
  powerPrice = 0.5;
  /** The user that the last `bestWorth` chose. */
  bidder = -1;

  constructor(readonly spec: SiteSpec) {
    const { userCount, powers, snr } = spec;
    this.owners = integersOf(powers.length, -1);
    this.kbps = zeros(powers.length);
    this.noise = floats(snr.length);
    this.totalsKbps = zeros(userCount);
    this.weights = zeros(userCount);
    this.powerPrice = 0;
  }

  /** By a chord about one subcarrier long, since a rate comes in such steps. */
  reweigh(k: number): void {
    const { valuation, kbpsPerNat, dueKbps, roomKbps } = this.spec;
    if (!valuation || !(roomKbps[k] > 0)) return;
    const total = Math.min(this.totalsKbps[k], roomKbps[k]);
    const [low, high] = [Math.max(0, total - kbpsPerNat[k]), total + kbpsPerNat[k]];
    const slope = (valuation.value(k, high) - valuation.value(k, low)) / (high - low);
    this.weights[k] = slope > 0 ? slope * (low < dueKbps[k] ? DUE_WEIGHT : 1) : 0;
  }

  /** What a user has the data for on subcarrier n, beside what the others carry for it. */
  needKbps(n: number, k: number): number {
    return this.spec.roomKbps[k] - this.totalsKbps[k] + (this.owners[n] === k ? this.kbps[n] : 0);
  }

  /** The most that subcarrier n is worth to any user at this power, if a neighbour's rose by `change`. */
  bestWorth(n: number, power: number, gains: Float64Array, change: number): number {
    const { userCount, snr, kbpsPerNat, maxNats } = this.spec;
    const { noise, weights } = this;
    let best = 0;
    this.bidder = -1;
    if (power === 0) return 0;
    for (let k = 0, at = n * userCount; k < userCount; k++, at++) {
      const sinr = (power * snr[at]) / Math.max(1, noise[at] + change * gains[at]);
      const perNat = weights[k] * kbpsPerNat[k];
      if (!(perNat * sinr > best)) continue;
      const nats = sinr < 1e-3 ? sinr : Math.min(maxNats, roughLog(1 + sinr));
      if (!(perNat * nats > best)) continue;
      const worth = Math.min(perNat * nats, weights[k] * this.needKbps(n, k));
      if (worth > best) {
        best = worth;
        this.bidder = k;
      }
    }
    return best;
  }

  /** Gives subcarrier n to its best user under the present powers. */
  assign(n: number): void {
    const { userCount, snr, kbpsPerNat, maxNats, powers, pinned } = this.spec;
    const before = this.owners[n];
    this.bestWorth(n, pinned[n] ? 0 : powers[n], snr, 0);
    const k = this.bidder;
    if (before >= 0) this.totalsKbps[before] = Math.max(0, this.totalsKbps[before] - this.kbps[n]);
    const at = n * userCount + k;
    this.kbps[n] = k < 0 ? 0 : kbpsPerNat[k] * Math.min(maxNats, Math.log1p((powers[n] * snr[at]) / this.noise[at]));
    this.owners[n] = k;
    if (k >= 0) this.totalsKbps[k] += this.kbps[n];
    if (k >= 0) this.reweigh(k);
    if (before >= 0 && before !== k) this.reweigh(before);
  }

  /** Changes a power, and with it what the neighbours hear. Their owners stay. */
  setPower(n: number, power: number): void {
    const change = power - this.spec.powers[n];
    this.spec.powers[n] = power;
    for (const { site, gains } of this.victims) {
      const { noise } = site;
      const { userCount } = site.spec;
      for (let at = n * userCount; at < (n + 1) * userCount; at++)
        noise[at] = Math.max(1, noise[at] + change * gains[at]);
    }
  }
}

/** Writes 1 plus the interference that a cell hears from neighbours at these powers. */
export function writeNoise(
  heard: SiteSpec['heard'],
  powersOf: (site: number) => ArrayLike<number>,
  userCount: number,
  noise: Float64Array,
): void {
  noise.fill(1);
  for (const { from, gains } of heard) {
    const powers = powersOf(from);
    for (let n = 0, at = 0; n < powers.length; n++)
      for (let k = 0; k < userCount; k++, at++) noise[at] += powers[n] * gains[at];
  }
}
