import type { DemoRequest } from '../api/schemas/requests.js';
import type { SlotAnswer } from '../cells/requests.js';
import { Scheduler } from '../library/scheduler.js';
import type { UtilitySpec } from '../model/config.js';
import { curveOf } from '../model/utility.js';
import { listOf } from '../model/vectors.js';
import type { PolicyId } from '../policies/table.js';
import { CALL_CHANNEL, CALL_CONFIG, CallCell } from './calls/call-cell.js';
import { senderUnder } from './calls/video-call.js';
import { generateSlots, PAPER_CHANNEL } from './channels.js';

export interface DemoCalls {
  sender: string;
  delayBudgetMs: number;
  /** Per answer, and per call. */
  queueAgesMs: number[][];
  goodCalls: number;
  brokenCalls: number;
  quality: number;
}

export interface Demo {
  curve: [number, number][];
  runs: SlotAnswer[][];
  calls?: DemoCalls[];
}

const DEMO_SLOTS = 120;
/** Calls need seconds, so only the last slot of each window is shown. */
const CALL_WINDOW_SLOTS = 100;
const [CALL_WARM_UP_MS, CALL_END_MS, CALL_SLOTS] = [3000, 8000, 8200];

function demoOf(utility: UtilitySpec, runs: SlotAnswer[][]): Demo {
  const curve = curveOf(utility);
  const endKbps = Math.max(400, ...runs.flat().flatMap(({ accumulatedRatesKbps }) => accumulatedRatesKbps));
  return { curve: listOf(101, (i) => [(endKbps * i) / 100, curve.value((endKbps * i) / 100)]), runs };
}

function playCalls(policy: PolicyId, users: number, request: DemoRequest): [SlotAnswer[], DemoCalls] {
  const scheduler = new Scheduler({ ...CALL_CONFIG, policy, windowSlots: CALL_WINDOW_SLOTS });
  const sender = senderUnder(policy, request.sender);
  const cell = new CallCell(scheduler.state.config, { sender, videoKbps: 800, fps: 30, feedbackMs: 50 }, request.seed);
  const [answers, queueAgesMs]: [SlotAnswer[], number[][]] = [[], []];
  for (const gains of generateSlots({ ...CALL_CHANNEL, users, seed: request.seed }, CALL_SLOTS)) {
    const slot = cell.request({ gains });
    const answer = scheduler.slot(slot);
    cell.deliver(answer);
    if (!answer.windowComplete) continue;
    answers.push(answer);
    queueAgesMs.push(slot.users.map(({ frames, headOfLineMs }) => headOfLineMs ?? frames?.[0]?.[1] ?? 0));
  }
  const { goodCalls, brokenCalls, quality } = cell.score(CALL_WARM_UP_MS, CALL_END_MS);
  return [answers, { sender, delayBudgetMs: CALL_CONFIG.delayBudgetMs, queueAgesMs, goodCalls, brokenCalls, quality }];
}

/** Runs policies over one and the same channel: of a cell with calls, or else of the paper's cell. */
export function runDemo(request: DemoRequest): Demo {
  const { powerBudget, policies, seed, calls } = request;
  if (calls !== undefined) {
    const played = policies.map((policy) => playCalls(policy, calls, request));
    const runs = played.map(([answers]) => answers);
    return { ...demoOf(CALL_CONFIG.utility, runs), calls: played.map(([, summary]) => summary) };
  }
  const slots = [...generateSlots({ ...PAPER_CHANNEL, seed }, DEMO_SLOTS)];
  const runs = policies.map((policy) => {
    const scheduler = new Scheduler({ policy, powerBudget });
    return slots.map((gains) => scheduler.slot({ gains }));
  });
  return demoOf(new Scheduler().state.config.utility, runs);
}
