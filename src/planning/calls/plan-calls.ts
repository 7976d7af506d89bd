import { clamp, sum } from '../../model/vectors.js';
import type { SlotContext } from '../context.js';
import { Band } from './band.js';
import { type Call, EVEN_URGENCY, type Headroom, isCall } from './call.js';
import { isRigid, learnHeadroom } from './headroom.js';
import { type Offer, offerOf, type Rung } from './offers.js';

/** Of the band, kept clear when a call is let in. */
const ENTRY_MARGIN = 0.02;
const BARRED_MS = 3000;
const ALARM_CUT = 0.97;
/** In this last share of the band, calls' urgency is capped ever lower, down to this. */
const LAST_URGENCY = 0.6;
const LAST_SHARE = 0.3;
/** Where no rate can give way, the next call in line may borrow the others' spare time, which mends its short stalls. */
const BORROWED_URGENCY = 0.48;
const CLAIM_RATIO = 0.3;
/** Until then a call's cost is hardly known, and its admission may be taken back for a better call's. */
const SETTLING_MS = 700;
/** A channel has collapsed when it carries less than this share of its usual rate. */
const COLLAPSE = 0.6;
const USUAL_MS = 8000;
/** How fast a target may move, in ln(rate) per second, and the least step that is worth an encoder's while. */
const RISE_RATE = 0.5;
const FALL_RATE = 1;
const LEAST_STEP = 0.02;
const STAY_BONUS = 1.1;
/** A call that has the cell to itself is tried even if it seems to cost this much of it. */
const LONE_COST = 1.5;
const LEAST_CLAIM = 1e-4;

/** One plan: guarantees first, then the calls that are under way, then everything else by its yield. */
class Plan {
  readonly kbps: number[];
  readonly leastKbps: number[];
  readonly entries: Rung[];
  readonly band: Band;
  leastLoad = 0;
  isFull = false;
  private readonly offers: Offer[];

  constructor(
    private readonly context: SlotContext,
    private readonly calls: readonly Call[],
    private readonly share: number,
    private readonly nowMs: number,
  ) {
    const { users } = context;
    this.offers = calls.flatMap((call, k) => offerOf(context, k, call) ?? []);
    this.entries = this.offers.map(({ entry }) => entry);
    const costOf = ({ entry, steps }: Offer): number => entry.cost + sum(steps.map(({ cost }) => cost));
    this.band = new Band(context, share, (slice) =>
      sum(this.offers.filter(({ entry }) => users[entry.k].slice === slice).map(costOf)),
    );
    this.kbps = users.map(() => 0);
    this.leastKbps = users.map(() => 0);
    for (const { k, kbps } of this.entries) this.leastKbps[k] = kbps;
  }

  private isUnderWay(k: number): boolean {
    const { admittedAtMs, startedAtMs, usualNats } = this.calls[k];
    const hasChannel = (this.context.memory.users[k].efficiency?.goodNats ?? 0) > COLLAPSE * usualNats;
    return isCall(this.context.users[k]) && admittedAtMs >= 0 && this.nowMs - startedAtMs > SETTLING_MS && hasChannel;
  }

  private rankOf(k: number): number {
    const { guaranteedKbps, weight } = this.context.users[k];
    return guaranteedKbps > 0 ? weight : 0;
  }

  private hasRoom({ k, cost }: Rung): boolean {
    const { slice } = this.context.users[k];
    if (this.nowMs < this.calls[k].barredUntilMs) return false;
    const margin = this.calls[k].admittedAtMs < 0 && isCall(this.context.users[k]) ? ENTRY_MARGIN : 0;
    return (
      cost <= this.band.room(slice) - margin ||
      (this.band.load === 0 && cost <= LONE_COST && slice < 0 && this.offers.length === 1)
    );
  }

  private admit(entry: Rung, isKept: boolean): void {
    if (!isKept && !this.hasRoom(entry)) {
      this.isFull = true;
      return;
    }
    this.band.spend(this.context.users[entry.k].slice, entry.cost);
    if (isCall(this.context.users[entry.k]) || this.rankOf(entry.k) > 0) this.leastLoad += entry.cost;
    this.kbps[entry.k] = entry.kbps;
  }

  private climb({ k, kbps, cost }: Rung): boolean {
    const { slice, curve } = this.context.users[k];
    const part = clamp(this.band.room(slice) / cost, 0, 1);
    this.isFull ||= part < 1;
    // Between a table's corners there may be nothing to gain.
    if (part < 1 && curve.kind === 'table') return false;
    this.band.spend(slice, part * cost);
    this.kbps[k] += part * (kbps - this.kbps[k]);
    return part === 1;
  }

  /** Of the admitted calls, the first that should go. */
  weakest(): number {
    const admitted = this.entries.filter(({ k }) => this.calls[k].admittedAtMs >= 0 && isCall(this.context.users[k]));
    return admitted.length < 2
      ? -1
      : admitted.sort((a, b) => this.rankOf(a.k) - this.rankOf(b.k) || a.yield - b.yield)[0].k;
  }

  fill(dropped: number): void {
    const { calls, entries } = this;
    const keyOf = (rung: Rung): number =>
      rung.yield * (rung.isEntry && calls[rung.k].admittedAtMs >= 0 ? STAY_BONUS : 1);
    const isFirst = calls.map((_, k) => this.rankOf(k) > 0 || this.isUnderWay(k));
    const first = entries.filter(({ k }) => isFirst[k] && k !== dropped);
    first.sort(
      (a, b) =>
        this.rankOf(b.k) - this.rankOf(a.k) ||
        Number(this.isUnderWay(b.k)) - Number(this.isUnderWay(a.k)) ||
        keyOf(b) - keyOf(a),
    );
    // Costs are only estimates, so a call under way is kept whatever they say, unless a new guarantee needs its room.
    let isYielding = false;
    for (const entry of first) {
      this.admit(entry, this.isUnderWay(entry.k) && !isYielding);
      isYielding ||= this.kbps[entry.k] > 0 && calls[entry.k].admittedAtMs < 0;
    }
    const rest = this.offers.flatMap(({ entry, steps }) =>
      entry.k === dropped ? [] : isFirst[entry.k] ? steps : [entry, ...steps],
    );
    const isStopped = calls.map(() => false);
    for (const rung of rest.sort((a, b) => keyOf(b) - keyOf(a))) {
      if (rung.isEntry) this.admit(rung, false);
      else if (this.kbps[rung.k] > 0 && !isStopped[rung.k] && rung.yield > 0) isStopped[rung.k] = !this.climb(rung);
    }
  }

  /** Sets who gives way first in a bad patch, and who has first claim on what is left over. */
  rank(): void {
    const { calls, context } = this;
    const byYield = this.entries.toSorted(
      (a, b) => Math.sign(this.rankOf(b.k) - this.rankOf(a.k)) || b.yield - a.yield,
    );
    let [claim, load] = [1, 0];
    const mayBorrow = isRigid(this.band.load, this.leastLoad);
    for (const call of calls) [call.standby, call.maxUrgency] = [LEAST_CLAIM, EVEN_URGENCY];
    for (const { k, cost } of byYield) {
      if (this.kbps[k] > 0) {
        if (isCall(context.users[k])) load += cost;
        calls[k].maxUrgency =
          1 - (1 - LAST_URGENCY) * clamp(1 - (Math.max(this.share, this.leastLoad) - load) / LAST_SHARE, 0, 1);
        continue;
      }
      // It is of use only to a call that gets all that it needs, so it goes to few.
      calls[k].standby = claim;
      if (claim === 1 && mayBorrow && !calls[k].adapts) calls[k].maxUrgency = BORROWED_URGENCY;
      if (!context.users[k].followsTarget) claim = Math.max(LEAST_CLAIM, CLAIM_RATIO * claim);
    }
  }
}

function movedKbps(targetKbps: number, plannedKbps: number, leastKbps: number, seconds: number): number {
  const gap = Math.log(plannedKbps / targetKbps);
  if (Math.abs(gap) < LEAST_STEP) return plannedKbps === leastKbps ? plannedKbps : targetKbps;
  return targetKbps * Math.exp(clamp(gap, -FALL_RATE * seconds, RISE_RATE * seconds));
}

/** Admits calls, and moves their targets towards the rates that the band can carry. */
export function planCalls(context: SlotContext, calls: Call[], headroom: Headroom, nowMs: number): void {
  const { users, memory } = context;
  const seconds = Math.min(0.25, (nowMs - headroom.plannedAtMs) / 1000);
  const isAlarmed = learnHeadroom(headroom, calls, nowMs, seconds);
  if (isAlarmed) headroom.share = Math.min(headroom.share, ALARM_CUT * headroom.load);
  const plan = new Plan(context, calls, headroom.share, nowMs);
  const dropped = isAlarmed ? plan.weakest() : -1;
  plan.fill(dropped);
  plan.rank();
  const isRunning = calls.some(
    ({ admittedAtMs, startedAtMs }) => admittedAtMs >= 0 && nowMs - startedAtMs > SETTLING_MS,
  );
  headroom.unusedLoad = sum(
    plan.entries.map(({ k, kbps, cost }) =>
      calls[k].adapts ? (cost / kbps) * Math.max(0, plan.kbps[k] - calls[k].sendsKbps) : 0,
    ),
  );
  calls.forEach((call, k) => {
    const goodNats = memory.users[k].efficiency?.goodNats ?? 0;
    const kbps = plan.kbps[k];
    call.peakLateness = 0;
    if (kbps === 0) {
      call.admittedAtMs = -1;
      call.targetKbps = 0;
    } else if (call.admittedAtMs < 0) {
      call.admittedAtMs = nowMs;
      call.usualNats = goodNats;
      // The others come down slowly, so in a full cell a newcomer starts at its least.
      call.targetKbps = isRunning && plan.isFull ? plan.leastKbps[k] : kbps;
    } else {
      call.usualNats +=
        (goodNats - call.usualNats) * Math.min(1, (1000 * seconds) / Math.min(USUAL_MS, nowMs - call.admittedAtMs));
      if (users[k].followsTarget && users[k].curve.kind === 'smooth')
        call.targetKbps = movedKbps(call.targetKbps, kbps, plan.leastKbps[k], seconds);
      else if (Math.abs(kbps / call.targetKbps - 1) > LEAST_STEP) call.targetKbps = kbps;
    }
  });
  if (dropped >= 0) {
    headroom.droppedAtMs = nowMs;
    calls[dropped].barredUntilMs = nowMs + BARRED_MS;
  }
  headroom.load = plan.band.load;
  headroom.leastLoad = plan.leastLoad;
  headroom.isFull = plan.isFull;
  headroom.plannedAtMs = nowMs;
}
