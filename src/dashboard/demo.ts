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
  for (const [i, side] of ['left', 'right'].entries()) {
    byId(side).replaceChildren(
      ...policies.filter(({ causal }) => causal).map(({ id }, j) => new Option(id, id, i === j, i === j)),
    );
  }
}

export function setPaused(paused: boolean = !isPaused): void {
  isPaused = paused;
  byId('pause').textContent = paused ? 'Resume' : 'Pause';
}

function showSlot({ curve, runs }: Demo, slot: number): void {
  runs.forEach((answers, side) => {
    const past = answers.slice(0, slot + 1);
    const { policy, powers, accumulatedRatesKbps, utilities, served } = answers[slot];
    const ends = past.filter(({ windowComplete }) => windowComplete);
    const mean = ends.reduce((total, { utility }) => total + utility, 0) / ends.length;
    const frames = past
      .slice(-SHOWN_SLOTS)
      .map(({ slot: number, owners, solver }) => ({ slot: number, owners, micros: solver.micros }));
    const users = accumulatedRatesKbps.map((accumulatedKbps, k) => ({
      id: `user ${k}`,
      accumulatedKbps,
      utility: utilities[k],
      served: served?.[k],
      curve,
    }));
    panels[side].show(ends.length > 0 ? `${policy}: ${mean.toFixed(2)} per window` : policy, {
      policy,
      frames,
      powers,
      users,
    });
  });
}

/** Fetches both runs, then plays them slot by slot. */
export async function runDemo(): Promise<void> {
  const chosen = (id: string): string => byId<HTMLSelectElement>(id).value;
  const demo = await call<Demo>('v1/demo', {
    powerBudget: Number(chosen('load')),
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
