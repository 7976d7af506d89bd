import type { CellConfig } from '../../cells/requests.js';
import type { SlotwiseClient } from '../../library/client.js';
import { invalid } from '../../model/errors.js';
import type { PolicyId } from '../../policies/table.js';
import type { TraceSlot } from '../../traces/trace.js';
import { CallCell } from '../calls/call-cell.js';
import type { CallScores } from '../calls/score.js';
import { type Sender, senderUnder, type Video } from '../calls/video-call.js';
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

export interface CallResult extends CallScores {
  policy: PolicyId;
  sender: Sender;
}

/** The slots that a run takes: its last frames get their time to arrive. */
export function slotsNeeded({ seconds, warmUpSeconds, config }: CallOptions): number {
  return Math.ceil(
    (1000 * (warmUpSeconds + seconds) + Math.min(5000, config.delayBudgetMs ?? 0)) / config.slotDurationMs,
  );
}

export function pairingsOf({ policies, senders }: CallOptions): { policy: PolicyId; sender: Sender }[] {
  return policies.flatMap((policy) =>
    [...new Set(senders.map((sender) => senderUnder(policy, sender)))].map((sender) => ({ policy, sender })),
  );
}

/** Plays the same calls over the same slots under each policy. */
export async function compareCalls(
  slots: AsyncIterable<TraceSlot> | Iterable<TraceSlot>,
  options: CallOptions,
): Promise<CallResult[]> {
  const { config, seed, seconds, warmUpSeconds } = options;
  const needed = slotsNeeded(options);
  const runs: { policy: PolicyId; sender: Sender; calls: CallCell; cell: ComparedCell }[] = [];
  let count = 0;
  try {
    for (const { policy, sender } of pairingsOf(options))
      runs.push({
        policy,
        sender,
        calls: new CallCell(config, { ...options, sender }, seed),
        cell: await openCell({ ...config, policy }, options.client),
      });
    for await (const slot of slots) {
      for (const { calls, cell } of runs) calls.deliver(await placed(slot, () => cell.slot(calls.request(slot))));
      count++;
      options.onProgress?.(count / needed);
      if (count >= needed) break;
    }
  } finally {
    await Promise.allSettled(runs.map(({ cell }) => cell.close?.()));
  }
  if (count < needed) throw invalid(`the channel has ${count} slots, and the calls need ${needed}; lower --seconds`);
  return runs.map(({ policy, sender, calls }) => ({
    policy,
    sender,
    ...calls.score(1000 * warmUpSeconds, 1000 * (warmUpSeconds + seconds)),
  }));
}
