import type { Demo } from '../simulation/demo.js';
import { call } from './api.js';
import { byId } from './dom.js';
import { Panel } from './panel.js';

const SLOT_MS = 150;
const SHOWN_SLOTS = 40;

let panels: Panel[] = [];
let timer: number | undefined;
let isPaused = false;

export async function offerDemo(): Promise<void> {
  if (byId<HTMLSelectElement>('left').length > 0) return;
  const { policies } = await call<{ policies: { id: string; causal: boolean }[] }>('v1/policies');
  for (const [side, first] of Object.entries({ left: 'lookahead', right: 'max-rate' })) {
    byId(side).replaceChildren(
      ...policies.filter(({ causal }) => causal).map(({ id }) => new Option(id, id, id === first, id === first)),
    );
  }
}

export function setPaused(paused: boolean = !isPaused): void {
  isPaused = paused;
  byId('pause').textContent = paused ? 'Resume' : 'Pause';
}

function showSlot({ curve, runs, calls }: Demo, slot: number): void {
  runs.forEach((answers, side) => {
    const past = answers.slice(0, slot + 1);
    const { policy, powers, accumulatedRatesKbps, utilities, served, targetRatesKbps } = answers[slot];
    const played = calls?.[side];
    const ends = past.filter(({ windowComplete }) => windowComplete);
    const mean = ends.reduce((total, { utility }) => total + utility, 0) / ends.length;
    const frames = past
      .slice(-SHOWN_SLOTS)
      .map(({ slot: number, owners, solver }) => ({ slot: number, owners, micros: solver.micros }));
    const users = accumulatedRatesKbps.map((accumulatedKbps, k) => ({
      id: `${played ? 'call' : 'user'} ${k}`,
      accumulatedKbps,
      utility: utilities[k],
      served: served?.[k],
      targetKbps: targetRatesKbps?.[k],
      queueAgeMs: played?.queueAgesMs[slot][k],
      delayBudgetMs: played?.delayBudgetMs,
      curve,
    }));
    const score = played
      ? `: ${played.goodCalls} of ${users.length} calls good and ${played.brokenCalls} broken, with ${played.sender} senders`
      : ends.length > 0 && `: ${mean.toFixed(2)} per window`;
    panels[side].show(policy + (score || ''), { policy, frames, powers, users });
  });
}

/** Fetches both runs, then plays them slot by slot. */
export async function runDemo(): Promise<void> {
  const chosen = (id: string): string => byId<HTMLSelectElement>(id).value;
  const [field, value] = chosen('load').split('=');
  const demo = await call<Demo>('v1/demo', {
    [field]: Number(value),
    sender: chosen('sender'),
    policies: [chosen('left'), chosen('right')],
  });
  window.clearInterval(timer);
  for (const panel of panels) panel.dispose();
  byId('sides').replaceChildren();
  panels = demo.runs.map(() => new Panel(byId('sides')));
  byId('pause').hidden = false;
  setPaused(false);
  let slot = 0;
  timer = window.setInterval(() => {
    if (isPaused || byId('demo').hidden) return;
    showSlot(demo, slot);
    if (++slot < demo.runs[0].length) return;
    window.clearInterval(timer);
    byId('pause').hidden = true;
  }, SLOT_MS);
}
