import { sortFalling, sum } from '../../model/vectors.js';
import type { BlockGrant } from '../../solver/blocks/powers.js';
import { searchBlocks } from '../../solver/blocks/search.js';
import type { Goal } from '../../solver/blocks/worth.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import type { Valuation } from '../../solver/rounding/polish.js';
import { floats, integers, zeros } from '../../solver/scratch.js';
import type { SlotContext } from '../context.js';
import type { Phones } from './phones.js';
import type { PlacedRepeat } from './repeats.js';

/** A slot's flows as the block search needs them, phone by phone, and each phone's grant shared out again. */
class Sharing {
  /** Per phone: what one nat of one layer in a whole slot carries. */
  private readonly scales: number[];
  /** Per phone: its flows that have data, the most valuable first. */
  private readonly orders: number[][];
  /** Per flow. */
  private readonly wantedNats: Float64Array;
  private readonly dueNats: Float64Array;
  private readonly atZero: Float64Array;

  constructor(
    private readonly context: SlotContext,
    private readonly phones: Phones,
    private readonly goal: Goal,
  ) {
    const { users, assignment, rules, subcarrierCount, snr } = context;
    const { valuation, quotas, due } = goal;
    this.wantedNats = floats(users.length);
    this.dueNats = floats(users.length);
    const slopes = floats(users.length);
    this.atZero = floats(users.length);
    const repeating = new Set(phones.repeats.map(({ row }) => row));
    const { wantedNats, dueNats, atZero } = this;
    this.scales = phones.list.map(({ layers }) => layers * rules.slotShare);
    this.orders = phones.list.map(({ flows, row }, p) => {
      const isSilent = repeating.has(row) || this.scales[p] === 0;
      const order: number[] = [];
      for (const k of flows) {
        const room = quotas?.most[users[k].slice] ?? subcarrierCount;
        let most = isSilent ? 0 : Infinity;
        if (room < subcarrierCount && flows.length > 1) {
          let nats = 0;
          for (let n = 0; n < subcarrierCount; n++) nats += Math.log1p(snr[n * users.length + k]);
          most = Math.min(most, (room * nats) / subcarrierCount);
        }
        wantedNats[k] = Math.min(most, assignment.backlogNats[k]);
        dueNats[k] = Math.min(wantedNats[k], due?.nats[k] ?? 0);
        if (!(wantedNats[k] > 0)) continue;
        slopes[k] = valuation.slope(k, 0);
        atZero[k] = valuation.value(k, 0);
        order.push(k);
      }
      return sortFalling(order, slopes, 0);
    });
  }

  /** The phones' slot, less the subcarriers and the power of the retransmissions. */
  slot(repeats: readonly PlacedRepeat[]): Assignment {
    const { context, phones, scales } = this;
    const { list, snr } = phones;
    const { link } = context.rules;
    const backlogs = this.orders.map((flows, p) => {
      let nats = 0;
      for (const k of flows) nats += this.wantedNats[k];
      const kbps = Math.min(list[p].roomKbps, link.kbpsPerNat * nats);
      return { backlogKbps: kbps > 0 ? kbps / scales[p] : 0 };
    });
    const slot = new Assignment(snr, context.plainLink, backlogs);
    const phoneOf = integers(context.users.length);
    for (let p = 0; p < list.length; p++) for (const k of list[p].flows) phoneOf[k] = p;
    for (let n = 0; n < slot.subcarrierCount; n++) {
      const k = context.assignment.owners[n];
      slot.owners[n] = k >= 0 && snr[n * list.length + phoneOf[k]] > 0 ? phoneOf[k] : -1;
    }
    for (const { subcarriers } of repeats) {
      slot.sharedBudget -= subcarriers.length;
      for (const n of subcarriers) {
        snr.fill(0, n * list.length, (n + 1) * list.length);
        slot.owners[n] = -1;
      }
    }
    return slot;
  }

  /** A phone's rate goes to its flows in the order of their worth, so voice rides in a video's block for almost nothing. */
  private valuation(): Valuation {
    const { orders, scales, wantedNats, dueNats, atZero } = this;
    const { valuation, kbpsPerNat } = this.goal;
    const walk = (p: number, kbps: number, isSlope: boolean): number => {
      const flows = orders[p];
      let left = kbps * scales[p];
      let total = 0;
      for (let i = 0; i < flows.length; i++) {
        const k = flows[i];
        const room = i + 1 < flows.length ? kbpsPerNat * (wantedNats[k] - dueNats[k]) : Infinity;
        if (isSlope && left < room) return scales[p] * valuation.slope(k, left);
        if (!isSlope) total += valuation.value(k, Math.min(left, room)) - atZero[k];
        left -= room;
        if (!(left >= 0)) break;
      }
      return total;
    };
    return { value: (p, kbps) => walk(p, kbps, false), slope: (p, kbps) => walk(p, kbps, true) };
  }

  phoneGoal(): Goal {
    const { orders, scales, goal, context } = this;
    const { due, quotas, tolls, kbpsPerNat } = goal;
    const each = (value: (flows: number[], p: number) => number): Float64Array => {
      const values = floats(orders.length);
      for (let p = 0; p < orders.length; p++) values[p] = orders[p].length > 0 ? value(orders[p], p) : 0;
      return values;
    };
    // A block counts for the one slice of its flows, or else for one that is owed a minimum and has no maximum near.
    const sliceOf = (flows: number[]): number => {
      const slices = flows.map((k) => context.users[k].slice);
      if (slices.every((slice) => slice === slices[0])) return slices[0] ?? -1;
      return (
        slices.find(
          (slice) => slice >= 0 && (quotas?.least[slice] ?? 0) > 0 && quotas?.most[slice] === context.subcarrierCount,
        ) ?? -1
      );
    };
    return {
      valuation: this.valuation(),
      kbpsPerNat,
      radios: this.phones.list,
      isSettled: goal.isSettled,
      due: due && {
        nats: each((flows, p) => sum(flows.map((k) => this.dueNats[k])) / scales[p]),
        precedence: each((flows) => Math.max(...flows.map((k) => (this.dueNats[k] > 0 ? due.precedence[k] : 0)))),
      },
      quotas: quotas && { ...quotas, sliceOf: Int32Array.from(orders, sliceOf) },
      tolls: tolls && each((flows) => tolls[flows[0]]),
    };
  }

  /** Within a block: guarantees, then small packets that have a deadline, admitted calls, owed slices, and the rest. */
  private rankOf(k: number, subcarrierNats: number, served: readonly boolean[] | undefined): number {
    const { delayBudgetMs, slice } = this.context.users[k];
    if (delayBudgetMs < Infinity && this.wantedNats[k] <= subcarrierNats) return 3;
    if (delayBudgetMs < Infinity && (served?.[k] ?? true)) return 2;
    return Number((this.goal.quotas?.least[slice] ?? 0) > 0);
  }

  /** Writes the phones' blocks into the flows' assignment. Each subcarrier's owner is its phone's first flow. */
  shareOut(slot: Assignment, served: readonly boolean[] | undefined): void {
    const { context, wantedNats, goal } = this;
    const { assignment, users } = context;
    const { carriedNats } = assignment;
    const counts = zeros(slot.userCount);
    for (let n = 0; n < slot.subcarrierCount; n++) {
      const p = slot.owners[n];
      assignment.owners[n] = p < 0 ? -1 : this.phones.list[p].flows[0];
      assignment.powers[n] = slot.powers[n];
      if (p >= 0) counts[p]++;
    }
    carriedNats.fill(0);
    const used = Array.from(goal.quotas?.most ?? [], () => 0);
    this.orders.forEach((order, p) => {
      if (counts[p] === 0) return;
      let left = Math.min(slot.carriedNats[p] * this.scales[p], this.phones.list[p].roomKbps / context.link.kbpsPerNat);
      const subcarrierNats = (slot.carriedNats[p] * this.scales[p]) / counts[p];
      const give = (k: number, wanted: number): void => {
        const { slice } = users[k];
        const room =
          goal.quotas && slice >= 0 && order.length > 1
            ? (goal.quotas.most[slice] - used[slice]) * subcarrierNats
            : Infinity;
        const nats = Math.max(0, Math.min(left, wanted - carriedNats[k], room));
        carriedNats[k] += nats;
        left -= nats;
        if (goal.quotas && slice >= 0) used[slice] += order.length > 1 ? nats / subcarrierNats : 0;
      };
      const flows = order.toSorted(
        (a, b) => this.rankOf(b, subcarrierNats, served) - this.rankOf(a, subcarrierNats, served),
      );
      for (const k of flows) give(k, this.dueNats[k]);
      for (const k of flows) give(k, wantedNats[k]);
      if (goal.quotas && order.length === 1 && users[order[0]].slice >= 0) used[users[order[0]].slice] += counts[p];
    });
    context.sliceUse = used;
  }
}

/** Finds the phones' blocks for a goal that is stated by flow. Returns their NR grants, by phone. */
export function searchByPhone(
  context: SlotContext,
  phones: Phones,
  goal: Goal,
  repeats: readonly PlacedRepeat[],
  served: readonly boolean[] | undefined,
): BlockGrant[] {
  const sharing = new Sharing(context, phones, goal);
  const slot = sharing.slot(repeats);
  const { rules } = context;
  const grants = searchBlocks(slot, { ...rules, maxUsers: rules.maxUsers - repeats.length }, sharing.phoneGoal());
  sharing.shareOut(slot, served);
  return grants;
}
