import { linkOf } from '../../model/link.js';
import { sum } from '../../model/vectors.js';
import type { OwnRecords } from '../../planning/account.js';
import { type Allocation, allocate, needsSearch } from '../../planning/allocate/allocate.js';
import { deficitsOf } from '../../planning/allocate/deficits.js';
import { placeRetransmissions } from '../../planning/allocate/retransmissions.js';
import type { Observation } from '../../planning/observation.js';
import { boundsOf } from '../../planning/slices.js';
import type { Worth } from '../../planning/worth.js';
import { CAUSAL_POLICIES } from '../../policies/table.js';
import { type SiteSpec, writeNoise } from '../../solver/network/site.js';
import { Assignment } from '../../solver/rounding/assignment.js';
import { polish, type Valuation } from '../../solver/rounding/polish.js';
import { floats, integersOf } from '../../solver/scratch.js';
import { observeTask, outcomeOf, type SlotOutcome } from '../slot/schedule-slot.js';
import type { SlotTask } from '../slot/task.js';
import { value } from '../slot/value.js';

/** A neighbour's linear gains to a cell's users: [row][subcarrier]. */
export interface Heard {
  /** Its place among the linked cells. */
  from: number;
  gains: Float64Array;
}

export type PowersOf = (cell: number) => ArrayLike<number>;

/** One cell's slot among neighbours. Powers count in shares of P/N. Build it within `withScratch`. */
export class LinkedCell {
  private readonly observation: Observation;
  private readonly worth: Worth;
  private readonly own: OwnRecords;
  private readonly retransmissions: Allocation['retransmissions'];
  private allocation: Allocation;
  /** What it sends, as things stand. */
  readonly powers: Float64Array;
  /** Its users are bearers. */
  readonly spec: SiteSpec;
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
    const observation = observeTask({ ...task, interference });
    const { bearers, phones, rules } = observation;
    const userCount = bearers.length;
    const byBearer = (values: Float64Array, scale: number): Float64Array => {
      const turned = floats(userCount * subcarrierCount);
      for (let k = 0; k < userCount; k++) {
        const first = phones[bearers[k].phone].row * subcarrierCount;
        for (let n = 0; n < subcarrierCount; n++) turned[n * userCount + k] = scale * values[first + n];
      }
      return turned;
    };
    const snr = byBearer(interference, 1);
    for (let k = 0; k < userCount; k++)
      for (let n = 0; n < subcarrierCount; n++)
        snr[n * userCount + k] *= observation.snr[n * phones.length + bearers[k].phone];
    const pinned = integersOf(subcarrierCount, 0);
    this.retransmissions = observation.isUsable ? placeRetransmissions(observation) : [];
    for (const { subcarriers } of this.retransmissions) for (const n of subcarriers) pinned[n] = 1;
    ({ worth: this.worth, own: this.own } = value(task, observation));
    this.observation = observation;
    this.noise = floats(snr.length);
    this.powers = floats(subcarrierCount);
    // What its policy would send alone.
    this.allocation = allocate(observation, this.worth);
    const bounds = boundsOf(observation, this.worth.tolls !== undefined);
    const kbpsPerNat = Float64Array.from(
      bearers,
      ({ phone }) => observation.kbpsPerNat * phones[phone].rateScale * rules.slotShare,
    );
    this.spec = {
      userCount,
      snr,
      kbpsPerNat,
      roomKbps: Float64Array.from(bearers, ({ slice, backlogKbps }, k) =>
        bounds?.most[slice] === 0 || kbpsPerNat[k] === 0 ? 0 : backlogKbps / config.windowSlots,
      ),
      dueKbps: Float64Array.from(
        (this.worth.guarantees ?? observation.guarantees)?.deficitKbps ?? bearers.map(() => 0),
      ),
      valuation: CAUSAL_POLICIES[task.policy].coordinates ? this.inUtility() : undefined,
      isEven: rules.isEven,
      maxNats: linkOf(config).maxNats,
      pinned,
      powers: floats(subcarrierCount),
      heard: heard.map(({ from, gains: values }) => ({ from, gains: byBearer(values, sharePower[from] * perNoise) })),
    };
    // A short group's power is less than a share, but as dense as any other's.
    this.notePowers(rules.isEven ? floats(subcarrierCount).fill(1) : this.allocation.powers);
  }

  private inUtility(): Valuation | undefined {
    const { valuation, utilityPerValue: unit = 1 } = this.worth;
    if (!valuation || unit === 1) return valuation;
    return { value: (k, kbps) => unit * valuation.value(k, kbps), slope: (k, kbps) => unit * valuation.slope(k, kbps) };
  }

  /** Chooses its users for these powers, from the bearers in `owners` where no rule forbids them. */
  chooseAt(powersOf: PowersOf, own: Float64Array, owners: Int32Array): void {
    const view = this.viewAt(powersOf, own);
    const worth = { ...this.worth, prices: undefined };
    let settled: Int32Array | undefined;
    if (worth.valuation && !needsSearch(view) && !deficitsOf(view, worth)) {
      const slot = new Assignment(view.snr, view.rules.link, view.bearers);
      slot.owners.set(owners);
      slot.fill(floats(slot.userCount).fill(1), false);
      polish([slot], view.kbpsPerNat, worth.valuation, 2);
      slot.release();
      settled = slot.owners;
    }
    this.allocation = allocate(view, worth, settled);
    this.notePowers(own);
  }

  /** Works out what its blocks carry under the neighbours' real powers. Returns whether any had to fall silent. */
  measure(powersOf: PowersOf): boolean {
    if (!this.worth.valuation) return false;
    const before = sum(this.powers);
    this.allocation = allocate(this.viewAt(powersOf, this.powers), this.worth, this.allocation.owners);
    this.notePowers(this.powers);
    return sum(this.powers) < before;
  }

  /** Of its blocks as last measured: to its policy, and in guarantees that are left unpaid. */
  merit(): { value: number; unpaidKbps: number } {
    const { valuation, dueKbps, roomKbps } = this.spec;
    const { ratesKbps } = this.allocation;
    let [total, unpaidKbps] = [0, 0];
    for (let k = 0; valuation && k < ratesKbps.length; k++) {
      const kbps = ratesKbps[k] / this.task.config.windowSlots;
      total += valuation.value(k, kbps);
      unpaidKbps += Math.max(0, Math.min(dueKbps[k], roomKbps[k]) - kbps);
    }
    return { value: total, unpaidKbps };
  }

  /** What `restore` needs to send the same again. */
  snapshot(): { allocation: Allocation; powers: Float64Array } {
    return { allocation: this.allocation, powers: this.powers.slice() };
  }

  restore({ allocation, powers }: ReturnType<LinkedCell['snapshot']>): void {
    this.allocation = allocation;
    this.powers.set(powers);
  }

  finish(): SlotOutcome {
    const { observation, allocation, powers } = this;
    // A view's power is equal per resource block, which would give a retransmission more than was kept for it.
    const sent = observation.rules.isEven
      ? allocation
      : { ...allocation, powers, retransmissions: this.retransmissions };
    const outcome = outcomeOf(this.task, observation, this.worth, this.own, sent);
    outcome.memory.powerShares = Array.from(powers);
    return outcome;
  }

  private notePowers(powers: ArrayLike<number>): void {
    const { owners } = this.allocation;
    for (let n = 0; n < this.powers.length; n++)
      this.powers[n] = this.spec.pinned[n] || (owners[n] >= 0 ? powers[n] : 0);
  }

  /** The slot with each subcarrier's SINR at fixed powers, as that of a cell with equal power and no neighbours. */
  private viewAt(powersOf: PowersOf, own: Float64Array): Observation {
    const { observation, spec, noise } = this;
    const { phones, subcarrierCount, rules } = observation;
    writeNoise(spec.heard, powersOf, spec.userCount, noise);
    const snr = floats(observation.snr.length);
    for (let n = 0; n < subcarrierCount; n++) {
      for (let p = 0; p < phones.length; p++) {
        const at = n * spec.userCount + phones[p].bearers[0];
        snr[n * phones.length + p] = spec.pinned[n] ? 0 : (own[n] * spec.snr[at]) / noise[at];
      }
    }
    return {
      ...observation,
      snr,
      rules: rules.isEven ? rules : { ...rules, isEven: true, link: { ...rules.link, equalPower: true } },
    };
  }
}
