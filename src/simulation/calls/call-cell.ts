import type { Config } from '../../api/schemas/config.js';
import type { SlotRequest } from '../../api/schemas/requests.js';
import type { CellConfig, SlotAnswer } from '../../cells/requests.js';
import type { QueuedFrame } from '../../model/config.js';
import { curveOf } from '../../model/utility.js';
import type { TraceSlot } from '../../traces/trace.js';
import { type ChannelSpec, seededUniform } from '../channels.js';
import { type CallScores, scoreCalls, scoreStream } from './score.js';
import { type Video, VideoCall } from './video-call.js';

/** About 5 MHz of LTE, and conversational video's 150 ms less 20 ms for the core network. */
export const CALL_CONFIG = {
  powerMode: 'equal',
  subcarrierBandwidthHz: 260_000,
  windowSlots: 200,
  delayBudgetMs: 130,
  utility: { type: 'sigmoid', inflectionKbps: 400 },
} as const satisfies Config;

/** Mean SNRs from 17 dB down to −3 dB, under that config. */
export const CALL_CHANNEL = {
  model: 'rayleigh',
  rho: 0.98,
  subcarriers: 12,
  meanGain: 60,
  spreadDb: 20,
} as const satisfies Partial<ChannelSpec>;

/** The calls of one cell: a trace's users, each sending video. */
export class CallCell {
  private readonly calls = new Map<string, VideoCall>();
  private readonly uniform: () => number;
  private present: VideoCall[] = [];
  private nowMs = 0;

  constructor(
    private readonly config: CellConfig,
    private readonly video: Video,
    seed: number,
  ) {
    this.uniform = seededUniform(seed);
  }

  /** The request for the next slot. */
  request({
    gains,
    gainUnit,
    users: given,
  }: TraceSlot): Omit<SlotRequest, 'users'> & { users: { frames: QueuedFrame[] }[] } {
    const { video, config, nowMs } = this;
    const advice = video.sender === 'advised' && { followsTarget: true, maxKbps: video.videoKbps };
    this.present = [];
    const users = gains.map((_, k) => {
      const { backlogBits: _bits, headOfLineMs: _age, ...user } = given?.[k] ?? {};
      const id = user.id ?? k;
      const budgetMs = user.delayBudgetMs ?? config.delayBudgetMs ?? Infinity;
      const call = this.calls.get(String(id)) ?? new VideoCall(video, budgetMs, nowMs, this.uniform);
      this.calls.set(String(id), call);
      this.present.push(call);
      return { ...advice, ...user, id, frames: call.queueAt(nowMs) };
    });
    return { gains, gainUnit, users };
  }

  deliver({ ratesKbps, targetRatesKbps, slot }: SlotAnswer): void {
    const { slotDurationMs } = this.config;
    this.present.forEach((call, k) => {
      call.deliver(ratesKbps[k] * slotDurationMs, this.nowMs + slotDurationMs);
      call.advise(targetRatesKbps?.[k] ?? 0, this.nowMs);
    });
    this.nowMs = (slot + 1) * slotDurationMs;
  }

  score(startMs: number, endMs: number): CallScores {
    const scoring = { curve: curveOf(this.config.utility), budgetMs: 0, startMs, endMs };
    return scoreCalls(
      [...this.calls.values()].map(({ frames, budgetMs }) => [scoreStream(frames, { ...scoring, budgetMs })]),
      scoring,
    );
  }
}
