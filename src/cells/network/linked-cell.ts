import { range, sum } from '../../model/vectors.js';
import { type Conformed, conform, NOTHING_SENT } from '../../planning/carrier/conform.js';
import { equivalentSnr } from '../../planning/carrier/phones.js';
import { placeRepeats } from '../../planning/carrier/repeats.js';
import type { Verdict } from '../../planning/context.js';
import { type SiteSpec, writeNoise } from '../../solver/network/site.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import { polish, type Valuation } from '../../solver/rounding/polish.js';
import { floats, integers } from '../../solver/scratch.js';
import { finishedSlot, type SlotOutcome, verdictOf } from '../slot/schedule-slot.js';
import { contextOf, type OpenContext, type SlotTask } from '../slot/slot-context.js';

/** A neighbour's linear gains to a cell's users: [row][subcarrier]. */
export interface Heard {
  /** Its place among the linked cells. */
  from: number;
  gains: Float64Array;
}

export type PowersOf = (cell: number) => ArrayLike<number>;

/** One cell's slot among neighbours. Powers count in shares of P/N. Build it within `withScratch`. */
export class LinkedCell {
  readonly context: OpenContext;
  readonly verdict: Verdict;
  /** What it sends, as things stand. */
  readonly powers: Float64Array;
  readonly spec: SiteSpec;
  private conformed: Conformed = NOTHING_SENT;
  private readonly noise: Float64Array;

  /** `sharePower` is each linked cell's P/N. The policy chooses as if the neighbours sent at `assumed`. */
  constructor(
    private readonly task: SlotTask,
    heard: readonly Heard[],
    sharePower: readonly number[],
    assumed: PowersOf,
    subcarrierCount: number,
  ) {
    const { config, gains } = task;
    const perNoise = 1 / (config.noisePower + config.interferencePower);
    const interference = floats(gains.userCount * subcarrierCount).fill(1);
    for (const { from, gains: rows } of heard) {
      const [powers, scale] = [assumed(from), sharePower[from] * perNoise];
      for (let row = 0, at = 0; row < gains.userCount; row++)
        for (let n = 0; n < subcarrierCount; n++, at++) interference[at] += scale * powers[n] * rows[at];
    }
    const context = contextOf({ ...task, interference });
    const { users, rows, phones, rules } = context;
    const userCount = users.length;
    const byUser = (values: Float64Array, scale: number): Float64Array => {
      const turned = floats(userCount * subcarrierCount);
      for (let k = 0; k < userCount; k++)
        for (let n = 0; n < subcarrierCount; n++)
          turned[n * userCount + k] = scale * values[rows[k] * subcarrierCount + n];
      return turned;
    };
    const [snr, kbpsPerNat] = [byUser(interference, 1), floats(userCount).fill(context.kbpsPerNat)];
    if (!phones || phones.arePlain) for (let at = 0; at < snr.length; at++) snr[at] *= context.snr[at];
    else
      phones.list.forEach(({ flows, layers }, p) => {
        for (const k of flows) {
          kbpsPerNat[k] *= layers * rules.slotShare;
          for (let n = 0; n < subcarrierCount; n++) snr[n * userCount + k] *= phones.snr[n * phones.list.length + p];
        }
      });
    const pinned = integers(subcarrierCount).fill(0);
    for (const { subcarriers } of context.isUsable && phones
      ? placeRepeats(phones.repeats, rules, subcarrierCount)
      : [])
      for (const n of subcarriers) pinned[n] = 1;
    this.context = context;
    this.verdict = verdictOf(task, context);
    this.noise = floats(snr.length);
    this.powers = floats(subcarrierCount).fill(0);
    const isBarred = (k: number): boolean => context.quotas?.most[users[k].slice] === 0 || kbpsPerNat[k] === 0;
    this.spec = {
      userCount,
      snr,
      kbpsPerNat,
      roomKbps: Float64Array.from(range(userCount), (k) =>
        isBarred(k) ? 0 : users[k].backlogKbps / config.windowSlots,
      ),
      dueKbps: Float64Array.from(context.guarantees?.dueKbps ?? users.map(() => 0)),
      valuation: this.isSending && task.policy === 'lookahead' ? this.inUtility() : undefined,
      isEven: rules.isEven,
      maxNats: context.plainLink.maxNats,
      pinned,
      powers: floats(subcarrierCount),
      heard: heard.map(({ from, gains: values }) => ({ from, gains: byUser(values, sharePower[from] * perNoise) })),
    };
  }

  private get isSending(): boolean {
    return this.context.isUsable && this.context.users.length > 0;
  }

  private inUtility(): Valuation | undefined {
    const { valuation, utilityPerValue: unit = 1 } = this.verdict;
    if (!valuation || unit === 1) return valuation;
    return { value: (k, kbps) => unit * valuation.value(k, kbps), slope: (k, kbps) => unit * valuation.slope(k, kbps) };
  }

  /** Sends what its policy chose, within its rules. */
  chooseAlone(): void {
    if (this.isSending) this.conformed = conform(this.context, this.verdict);
    this.notePowers(this.context.assignment.powers);
  }

  /** Chooses its users, from `owners`, for these powers. A subcarrier that then has no user is silent. */
  chooseAt(powersOf: PowersOf, own: Float64Array, owners: Int32Array): void {
    const { context, verdict } = this;
    this.view(powersOf, own, owners);
    const { assignment } = context;
    if (verdict.valuation && !context.rules.isBinding) polish([assignment], context.kbpsPerNat, verdict.valuation, 2);
    assignment.release();
    this.conformed = conform(context, verdict);
    this.notePowers(own);
  }

  /** Works out what its blocks carry under the neighbours' real powers. Returns whether any had to fall silent. */
  measure(powersOf: PowersOf): boolean {
    if (!this.isSending) return false;
    const before = sum(this.powers);
    this.view(powersOf, this.powers, this.context.assignment.owners);
    this.conformed = conform(this.context, this.verdict, true);
    this.notePowers(this.powers);
    return sum(this.powers) < before;
  }

  /** Of its blocks as last measured: to its policy, and in guarantees that are left unpaid. */
  merit(): { value: number; unpaidKbps: number } {
    const { assignment, kbpsPerNat, users } = this.context;
    const { valuation, dueKbps, roomKbps } = this.spec;
    let [value, unpaidKbps] = [0, 0];
    for (let k = 0; valuation && k < users.length; k++) {
      const kbps = kbpsPerNat * assignment.usefulNats(k);
      value += valuation.value(k, kbps);
      unpaidKbps += Math.max(0, Math.min(dueKbps[k], roomKbps[k]) - kbps);
    }
    return { value, unpaidKbps };
  }

  /** What `restore` needs to send the same again. */
  snapshot(): { owners: Int32Array; powers: Float64Array } {
    return { owners: this.context.assignment.owners.slice(), powers: this.powers.slice() };
  }

  restore({ owners, powers }: ReturnType<LinkedCell['snapshot']>): void {
    this.context.assignment.owners.set(owners);
    this.powers.set(powers);
  }

  finish(): SlotOutcome {
    const { context, powers } = this;
    // The assignment of a cell with no active user has no subcarriers.
    context.assignment.powers.set(powers.subarray(0, context.assignment.powers.length));
    context.memory.powerShares = Array.from(powers);
    return finishedSlot(this.task, context, this.verdict, this.conformed);
  }

  private notePowers(powers: Float64Array): void {
    const { owners } = this.context.assignment;
    for (let n = 0; n < this.powers.length; n++)
      this.powers[n] = this.spec.pinned[n] || (owners[n] >= 0 ? powers[n] : 0);
  }

  /** Shows the context each subcarrier's SINR at fixed powers, as that of a cell with equal power and no neighbours. */
  private view(powersOf: PowersOf, own: Float64Array, owners: Int32Array): void {
    const { context, spec, noise } = this;
    const { users, phones, subcarrierCount } = context;
    const { userCount } = spec;
    writeNoise(spec.heard, powersOf, userCount, noise);
    const sinr = (n: number, k: number): number =>
      spec.pinned[n] ? 0 : (own[n] * spec.snr[n * userCount + k]) / noise[n * userCount + k];
    if (!context.rules.isEven) {
      context.link = { ...context.link, equalPower: true };
      context.plainLink = { ...context.plainLink, equalPower: true };
      context.rules = { ...context.rules, isEven: true };
    }
    if (phones && !phones.arePlain) {
      phones.list.forEach(({ flows }, p) => {
        for (let n = 0; n < subcarrierCount; n++) phones.snr[n * phones.list.length + p] = sinr(n, flows[0]);
      });
      context.snr = equivalentSnr(phones, context.rules, context.plainLink.maxNats, userCount);
    } else
      for (let n = 0; n < subcarrierCount; n++)
        for (let k = 0; k < userCount; k++) context.snr[n * userCount + k] = sinr(n, k);
    const assignment = new Assignment(context.snr, context.link, users);
    assignment.owners.set(owners);
    assignment.fill(floats(userCount).fill(1), false);
    context.assignment = assignment;
  }
}
