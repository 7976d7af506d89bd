import type { CellConfig } from '../../cells/requests.js';
import type { SlotwiseClient } from '../../library/client.js';
import { invalid } from '../../model/errors.js';
import type { PolicyId } from '../../policies/table.js';
import type { TraceSlot } from '../../traces/trace.js';
import { CallCell } from '../calls/call-cell.js';
import type { CallScores } from '../calls/score.js';
import { type Sender, senderUnder, type Video } from '../calls/video-call.js';
import { admittedCounts, among, rankedUsers } from './admission.js';
import { type ComparedCell, openCell, placed } from './cells.js';

export interface CallOptions extends Omit<Video, 'sender'> {
  policies: PolicyId[];
  senders: Sender[];
  config: CellConfig;
  /** Scored, after the warm-up. */
  seconds: number;
  warmUpSeconds: number;
  seed: number;
  client?: SlotwiseClient;
  onProgress?(share: number): void;
}

export interface Pairing {
  policy: PolicyId;
  sender: Sender;
  /** Whether only the users with the best channel in the first second call, their number chosen with hindsight. */
  isBehindAdmission?: boolean;
}

export interface CallResult extends CallScores, Pairing {
  admitted?: number;
}

const ADMITTING_POLICY = 'm-lwdf';
/** The first second is held, to rank the users by. */
const MAX_HELD_SLOTS = 1000;

export function nameOf({ policy, isBehindAdmission }: Pairing): string {
  return isBehindAdmission ? `${policy} behind admission` : policy;
}

/** The slots that a run takes: its last frames get their time to arrive. */
export function slotsNeeded({ seconds, warmUpSeconds, config }: CallOptions): number {
  return Math.ceil(
    (1000 * (warmUpSeconds + seconds) + Math.min(5000, config.delayBudgetMs ?? 0)) / config.slotDurationMs,
  );
}

/** In the order of the results. Those behind admission come last. */
export function pairingsOf({ policies, senders }: CallOptions): Pairing[] {
  const plain = policies.flatMap((policy) =>
    [...new Set(senders.map((sender) => senderUnder(policy, sender)))].map((sender) => ({ policy, sender })),
  );
  const admitting = plain.filter(({ policy }) => policy === ADMITTING_POLICY);
  return [...plain, ...admitting.map((pairing) => ({ ...pairing, isBehindAdmission: true }))];
}

interface Run extends Pairing {
  admitted?: ReadonlySet<string>;
  calls: CallCell;
  cell: ComparedCell;
}

/** The best of a pairing's runs. A call that was turned away counts as broken. */
function resultOf(pairing: Pairing, runs: readonly Run[], { warmUpSeconds, seconds }: CallOptions): CallResult {
  const scores = runs
    .filter(
      ({ policy, sender, admitted }) =>
        policy === pairing.policy && sender === pairing.sender && (!admitted || pairing.isBehindAdmission),
    )
    .map(({ calls }) => calls.score(1000 * warmUpSeconds, 1000 * (warmUpSeconds + seconds)));
  const [{ calls }] = scores;
  const [best] = scores.sort((a, b) => b.goodCalls - a.goodCalls || b.calls - a.calls);
  if (!pairing.isBehindAdmission) return { ...pairing, ...best };
  const refused = calls - best.calls;
  const frozenShare = (best.frozenShare * best.calls + refused) / calls;
  return { ...pairing, ...best, calls, brokenCalls: best.brokenCalls + refused, frozenShare, admitted: best.calls };
}

/** Plays the same calls over the same slots under each policy. */
export async function compareCalls(
  slots: AsyncIterable<TraceSlot> | Iterable<TraceSlot>,
  options: CallOptions,
): Promise<CallResult[]> {
  const { config, seed } = options;
  const [needed, pairings] = [slotsNeeded(options), pairingsOf(options)];
  const runs: Run[] = [];
  const held: TraceSlot[] = [];
  let count = 0;
  async function openRuns(): Promise<void> {
    const ranked = rankedUsers(held);
    for (const pairing of pairings) {
      const sets = pairing.isBehindAdmission
        ? admittedCounts(ranked.length).map((size) => new Set(ranked.slice(0, size)))
        : [undefined];
      for (const admitted of sets) {
        const calls = new CallCell(config, { ...options, sender: pairing.sender }, seed);
        runs.push({
          ...pairing,
          admitted,
          calls,
          cell: await openCell({ ...config, policy: pairing.policy }, options.client),
        });
      }
    }
  }
  try {
    for await (const next of slots) {
      held.push(next);
      if (runs.length === 0 && held.length < Math.min(needed, MAX_HELD_SLOTS, 1000 / config.slotDurationMs)) continue;
      if (runs.length === 0) await openRuns();
      for (const slot of held.splice(0)) {
        for (const { calls, cell, admitted } of runs)
          calls.deliver(await placed(slot, () => cell.slot(calls.request(admitted ? among(slot, admitted) : slot))));
        count++;
        options.onProgress?.(count / needed);
      }
      if (count >= needed) break;
    }
  } finally {
    await Promise.allSettled(runs.map(({ cell }) => cell.close?.()));
  }
  if (count < needed)
    throw invalid(`the channel has ${count + held.length} slots, and the calls need ${needed}; lower --seconds`);
  return pairings.map((pairing) => resultOf(pairing, runs, options));
}
