import { numbers, sortFalling } from '../../model/vectors.js';
import type { Deficits, Goal } from '../../solver/blocks/problem.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import type { Valuation } from '../../solver/rounding/polish.js';
import { floats, integers, zeros } from '../../solver/scratch.js';
import type { Observation, Phone } from '../observation.js';
import type { SliceBounds } from '../slices.js';
import type { PlacedRetransmission } from './retransmissions.js';

/** What a slot's bearers ask for, each by bearer. */
export interface Claims {
  valuation: Valuation;
  deficits: Deficits | undefined;
  tolls: Float64Array | undefined;
  bounds: SliceBounds | undefined;
}

const NO_BEARERS: readonly number[] = [];
const NO_BACKLOG = { backlogKbps: 0 };

function isRetransmitting({ retransmissions }: Observation, { row }: Phone): boolean {
  for (let i = 0; i < retransmissions.length; i++) if (retransmissions[i].row === row) return true;
  return false;
}

/** Puts the bearers' claims together by phone, for the block search, and shares each phone's block out again. */
export class Sharing implements Valuation {
  /** By phone, less the subcarriers and the power of the retransmissions. */
  readonly slot: Assignment;
  /** Per phone: what one nat of one layer in a whole slot carries. */
  private readonly scales: Float64Array;
  /** Per phone: its bearers that have data, the most valuable first. */
  private readonly orders: (readonly number[])[] = [];
  /** Per bearer. */
  private readonly wantedNats: Float64Array;
  private readonly deficitNats: Float64Array;
  private readonly atZero: Float64Array;

  constructor(
    private readonly observation: Observation,
    private readonly claims: Claims,
    private readonly placed: readonly PlacedRetransmission[],
  ) {
    const { phones, bearers, rules } = observation;
    this.scales = floats(phones.length);
    this.wantedNats = zeros(bearers.length);
    this.deficitNats = zeros(bearers.length);
    this.atZero = zeros(bearers.length);
    const slopes = floats(bearers.length);
    const backlogs: { backlogKbps: number }[] = [];
    const beam = placed.find((block) => block.beam >= 0)?.beam ?? -1;
    for (let p = 0; p < phones.length; p++) {
      const phone = phones[p];
      const scale = phone.layers * rules.slotShare;
      const isAway = beam >= 0 && phone.beam >= 0 && phone.beam !== beam;
      const nats = isAway || scale === 0 || isRetransmitting(observation, phone) ? 0 : this.gather(phone, scale);
      this.scales[p] = scale;
      this.orders.push(
        nats === 0 ? NO_BEARERS : phone.bearers.length === 1 ? phone.bearers : this.byWorth(phone, slopes),
      );
      backlogs.push(
        nats > 0 ? { backlogKbps: Math.min(phone.roomKbps, rules.link.kbpsPerNat * nats) / scale } : NO_BACKLOG,
      );
    }
    const snr = placed.length > 0 ? floats(observation.snr.length) : observation.snr;
    this.slot = new Assignment(snr, rules.link, backlogs);
    if (placed.length > 0) snr.set(observation.snr);
    for (const { subcarriers } of placed) {
      this.slot.sharedBudget -= subcarriers.length;
      for (const n of subcarriers) snr.fill(0, n * phones.length, (n + 1) * phones.length);
    }
  }

  /** Notes what each of a phone's bearers asks for, and returns the sum. */
  private gather({ bearers }: Phone, scale: number): number {
    const { wantedNats, deficitNats, claims } = this;
    let nats = 0;
    for (let i = 0; i < bearers.length; i++) {
      const k = bearers[i];
      nats += wantedNats[k] = this.mostNats(k, scale);
      if (claims.deficits) deficitNats[k] = Math.min(wantedNats[k], claims.deficits.nats[k]);
    }
    return nats;
  }

  private byWorth({ bearers }: Phone, slopes: Float64Array): number[] {
    const { valuation } = this.claims;
    const order = bearers.filter((k) => this.wantedNats[k] > 0);
    for (let i = 0; order.length > 1 && i < order.length; i++) {
      slopes[order[i]] = valuation.slope(order[i], 0);
      this.atZero[order[i]] = valuation.value(order[i], 0);
    }
    return sortFalling(order, slopes, 0);
  }

  /** A bearer that shares its phone's block asks for no more than its slice may have. */
  private mostNats(k: number, scale: number): number {
    const { bearers, phones, rules, snr, subcarrierCount } = this.observation;
    const { backlogKbps, slice, phone } = bearers[k];
    const room = this.claims.bounds?.most[slice] ?? subcarrierCount;
    if (room >= subcarrierCount || phones[phone].bearers.length === 1) return backlogKbps / rules.link.kbpsPerNat;
    let nats = 0;
    for (let n = 0; n < subcarrierCount; n++) nats += Math.log1p(snr[n * phones.length + phone]);
    return Math.min(backlogKbps / rules.link.kbpsPerNat, (scale * room * nats) / subcarrierCount);
  }

  /** A phone's rate goes to its bearers in the order of their worth, so voice rides in a video's block for almost nothing. */
  private walk(p: number, kbps: number, isSlope: boolean): number {
    const { wantedNats, deficitNats, atZero } = this;
    const { valuation } = this.claims;
    const order = this.orders[p];
    let left = kbps * this.scales[p];
    let total = 0;
    for (let i = 0; i < order.length && left >= 0; i++) {
      const k = order[i];
      const room = i + 1 < order.length ? this.observation.kbpsPerNat * (wantedNats[k] - deficitNats[k]) : Infinity;
      if (isSlope && left < room) return this.scales[p] * valuation.slope(k, left);
      if (!isSlope) total += valuation.value(k, Math.min(left, room)) - atZero[k];
      left -= room;
    }
    return total;
  }

  value(p: number, kbps: number): number {
    return this.walk(p, kbps, false);
  }

  slope(p: number, kbps: number): number {
    return this.walk(p, kbps, true);
  }

  /** A block counts for the one slice of its bearers, or else for one that is owed a minimum and has no maximum near. */
  private sliceOf(order: readonly number[], { least, most }: SliceBounds): number {
    const { bearers, subcarrierCount } = this.observation;
    if (order.length === 1) return bearers[order[0]].slice;
    const slices = order.map((k) => bearers[k].slice);
    if (slices.every((slice) => slice === slices[0])) return slices[0] ?? -1;
    return slices.find((slice) => least[slice] > 0 && most[slice] === subcarrierCount) ?? -1;
  }

  goal(isSettled: boolean): Goal {
    const { orders, scales, deficitNats, observation } = this;
    const { valuation, deficits, bounds, tolls } = this.claims;
    const byPhone = deficits && { nats: zeros(orders.length), precedence: zeros(orders.length) };
    const quotas = bounds && { sliceOf: integers(orders.length), least: bounds.least, most: bounds.most };
    const phoneTolls = tolls && zeros(orders.length);
    for (let p = 0; (byPhone || quotas || tolls) && p < orders.length; p++) {
      if (quotas) quotas.sliceOf[p] = this.sliceOf(orders[p], quotas);
      if (tolls && phoneTolls && orders[p].length > 0) phoneTolls[p] = tolls[orders[p][0]];
      for (const k of orders[p]) {
        if (!deficits || !byPhone || deficitNats[k] === 0) continue;
        byPhone.nats[p] += deficitNats[k] / scales[p];
        byPhone.precedence[p] = Math.max(byPhone.precedence[p], deficits.precedence[k]);
      }
    }
    return {
      valuation: observation.isPlain ? valuation : this,
      kbpsPerNat: observation.kbpsPerNat,
      maxUsers: observation.rules.maxUsers - this.placed.length,
      radios: observation.phones,
      deficits: byPhone,
      quotas,
      tolls: phoneTolls,
      start: isSettled ? 'settled' : undefined,
    };
  }

  /** Within a block: small packets that have a deadline, admitted calls, owed slices, and the rest. */
  private rankOf(k: number, subcarrierNats: number, served: readonly boolean[] | undefined): number {
    const { delayBudgetMs, slice } = this.observation.bearers[k];
    if (delayBudgetMs < Infinity && this.wantedNats[k] <= subcarrierNats) return 3;
    if (delayBudgetMs < Infinity && (served?.[k] ?? true)) return 2;
    return Number((this.claims.bounds?.least[slice] ?? 0) > 0);
  }

  /** What each bearer gets of the blocks that `slot` now holds, deficits first, and the subcarriers that each slice has used. */
  shareOut(
    served: readonly boolean[] | undefined,
    shares?: readonly number[],
  ): { nats: Float64Array; sliceCounts: number[] } {
    const { slot, wantedNats, observation } = this;
    const { bearers, phones, rules } = observation;
    const { bounds } = this.claims;
    const [nats, counts] = [zeros(bearers.length), zeros(phones.length)];
    const sliceCounts = numbers(bounds?.most.length ?? 0);
    // Where streams share subcarriers, each phone has `shares` of them.
    if (shares) counts.set(shares);
    else for (let n = 0; n < slot.owners.length; n++) if (slot.owners[n] >= 0) counts[slot.owners[n]]++;
    for (let p = 0; p < phones.length; p++) {
      const order = this.orders[p];
      if (counts[p] === 0 || order.length === 0) continue;
      const blockNats = slot.carriedNats[p] * this.scales[p];
      let left = Math.min(blockNats, phones[p].roomKbps / rules.link.kbpsPerNat);
      if (order.length === 1) {
        nats[order[0]] = Math.min(left, wantedNats[order[0]]);
        if (bounds && bearers[order[0]].slice >= 0) sliceCounts[bearers[order[0]].slice] += counts[p];
        continue;
      }
      const subcarrierNats = blockNats / counts[p];
      const give = (k: number, wanted: number): void => {
        const { slice } = bearers[k];
        const room = bounds && slice >= 0 ? (bounds.most[slice] - sliceCounts[slice]) * subcarrierNats : Infinity;
        const given = Math.max(0, Math.min(left, wanted - nats[k], room));
        nats[k] += given;
        left -= given;
        if (bounds && slice >= 0) sliceCounts[slice] += given / subcarrierNats;
      };
      const ranked = order.toSorted(
        (a, b) => this.rankOf(b, subcarrierNats, served) - this.rankOf(a, subcarrierNats, served),
      );
      for (const k of ranked) give(k, this.deficitNats[k]);
      for (const k of ranked) give(k, wantedNats[k]);
    }
    return { nats, sliceCounts };
  }
}
