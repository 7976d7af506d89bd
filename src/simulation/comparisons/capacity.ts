import { listOf, mean } from '../../model/vectors.js';
import { type ChannelSpec, generatedTrace } from '../channels.js';
import { type Estimate, estimate } from '../reports/statistics.js';
import { type CallOptions, type CallResult, compareCalls, type Pairing, pairingsOf, slotsNeeded } from './calls.js';

export interface CapacityCurve extends Pairing {
  points: { calls: number; goodShare: Estimate; brokenShare: number; satisfiedShare: number }[];
  /** 3GPP TR 38.838: the most calls tried at which 90% get 99% of their frames on time. */
  capacity: number;
}

const SATISFIED_SHARE = 0.9;

export async function capacityCurves(
  channel: Omit<ChannelSpec, 'users'>,
  callCounts: readonly number[],
  seedCount: number,
  options: CallOptions,
): Promise<CapacityCurve[]> {
  const runs: CallResult[][][] = callCounts.map(() => []);
  for (const [i, users] of callCounts.entries()) {
    for (const run of listOf(seedCount, (j) => j)) {
      const seed = channel.seed + run;
      const onProgress = (share: number): void =>
        options.onProgress?.((i * seedCount + run + share) / (callCounts.length * seedCount));
      runs[i].push(
        await compareCalls(generatedTrace({ ...channel, users, seed }, slotsNeeded(options)), {
          ...options,
          seed,
          onProgress,
        }),
      );
    }
  }
  return pairingsOf(options).map((pairing, j) => {
    const points = callCounts.map((calls, i) => ({
      calls,
      goodShare: estimate(runs[i].map((results) => results[j].goodCalls / calls)),
      brokenShare: mean(runs[i].map((results) => results[j].brokenCalls / calls)),
      satisfiedShare: mean(runs[i].map((results) => results[j].satisfiedCalls / calls)),
    }));
    const held = points.filter(({ satisfiedShare }) => satisfiedShare >= SATISFIED_SHARE - 1e-9);
    return { ...pairing, points, capacity: Math.max(0, ...held.map(({ calls }) => calls)) };
  });
}
