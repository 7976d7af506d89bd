import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { EMULATED_USERS } from '#slotwise/emulation/defaults.js';
import { listOf, sum } from '#slotwise/model/vectors.js';
import type { PolicyId } from '#slotwise/policies/table.js';
import type { CallScores } from '#slotwise/simulation/calls/score.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import { type ChromiumRun, playChromium } from './chromium-run.js';

type Setting = Pick<ChromiumRun, 'control' | 'subbandKhz'>;

const SETTINGS = (['gcc', 'l4s'] as const).flatMap((control) =>
  [110, 85, 60].map((subbandKhz): Setting => ({ control, subbandKhz })),
);
const BASELINES: PolicyId[] = ['m-lwdf', 'exp-pf', 'proportional-fair', 'max-rate'];
const SEEDS = listOf(Number(process.env.SEEDS ?? 5), (i) => i + 1);
const MAX_TRIES = 5;

/** RESULTS names a file that keeps each run, so that a benchmark of over an hour can be stopped and taken up again. */
async function played(run: ChromiumRun): Promise<CallScores> {
  const [file, key] = [process.env.RESULTS, JSON.stringify(run)];
  const lines = file && existsSync(file) ? readFileSync(file, 'utf8').split('\n') : [];
  const kept = lines.find((line) => line.startsWith(`[${key}`));
  if (kept) return JSON.parse(kept)[1];
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const scores = await playChromium(run);
    console.error(`${Object.values(run).join(' ')}: ${scores ? `${scores.goodCalls} good` : 'fell behind'}`);
    if (scores && file) appendFileSync(file, `${JSON.stringify([run, scores])}\n`);
    if (scores) return scores;
  }
  throw new Error('this machine does not keep up with the calls; stop what else it runs');
}

const byMerit = (a: CallScores, b: CallScores): number => b.goodCalls - a.goodCalls || a.brokenCalls - b.brokenCalls;

/** Admits one more call than were good without admission, and more for as long as that adds a good one. */
async function behindAdmission(setting: Setting, seed: number, plain: CallScores): Promise<CallScores> {
  let best = plain;
  for (let calls = plain.goodCalls + 1; calls < EMULATED_USERS; calls++) {
    const scores = await played({ ...setting, seed, policy: 'm-lwdf', calls });
    if (scores.goodCalls > best.goodCalls)
      best = { ...scores, brokenCalls: scores.brokenCalls + EMULATED_USERS - calls };
    if (scores.goodCalls < calls) break;
  }
  return best;
}

function total(runs: CallScores[]): CallScores {
  const [goodCalls, brokenCalls] = (['goodCalls', 'brokenCalls'] as const).map((key) =>
    sum(runs.map((run) => run[key])),
  );
  return { ...runs[0], goodCalls, brokenCalls };
}

/** Every baseline plays the first seed, and the two best play the rest. */
async function rivalsOf(setting: Setting): Promise<{ policy: PolicyId; plain: CallScores; admitted: CallScores }> {
  const play = (policy: PolicyId, seed: number): Promise<CallScores> =>
    played({ ...setting, seed, policy, calls: EMULATED_USERS });
  const entrants: { policy: PolicyId; runs: CallScores[] }[] = [];
  for (const policy of BASELINES) entrants.push({ policy, runs: [await play(policy, SEEDS[0])] });
  const finalists = entrants.sort((a, b) => byMerit(a.runs[0], b.runs[0])).slice(0, 2);
  const admitted: CallScores[] = [];
  for (const [i, seed] of SEEDS.entries()) {
    for (const { policy, runs } of finalists) runs[i] ??= await play(policy, seed);
    admitted.push(await behindAdmission(setting, seed, finalists.map(({ runs }) => runs[i]).sort(byMerit)[0]));
  }
  const [{ policy, runs }] = finalists.sort((a, b) => byMerit(total(a.runs), total(b.runs)));
  return { policy, plain: total(runs), admitted: total(admitted) };
}

/** Real WebRTC calls from Chromium, through the emulator. */
export async function chromiumCalls(): Promise<string> {
  const rivals = [];
  for (const setting of SETTINGS) rivals.push(await rivalsOf(setting));
  const cell = ({ goodCalls, brokenCalls }: CallScores): string => `${goodCalls} (${brokenCalls})`;
  const rows: string[][] = [];
  for (const [i, setting] of SETTINGS.entries()) {
    const ours: CallScores[] = [];
    for (const seed of SEEDS) ours.push(await played({ ...setting, seed, policy: 'lookahead', calls: EMULATED_USERS }));
    const { policy, plain, admitted } = rivals[i];
    rows.push([
      setting.control,
      `${setting.subbandKhz} kHz`,
      `${cell(plain)} ${policy}`,
      cell(total(ours)),
      cell(admitted),
    ]);
  }
  const table = formatTable(['control', 'subband', 'best baseline', 'lookahead', 'M-LWDF behind admission'], rows);
  return `Good calls (and broken ones) of ${EMULATED_USERS * SEEDS.length}, over ${SEEDS.length} seeds\n${table}`;
}
