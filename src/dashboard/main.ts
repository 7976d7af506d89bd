import type { CellPage } from '../api/schemas/answers.js';
import type { Activity } from '../cells/store/activity.js';
import { call, useKey } from './api.js';
import { offerDemo, runDemo, setPaused } from './demo.js';
import { byId, element } from './dom.js';
import { Panel } from './panel.js';

const POLL_MS = 500;
const LIST_EVERY_MS = 2000;

/** A cell's id, null for the demo, or undefined until the user chooses. */
let chosen: string | null | undefined;
let page: CellPage = { cells: [], total: 0 };
let after = '';
let listedAt = -Infinity;
let panel: Panel | undefined;

function shownCell(): string | undefined {
  return chosen === null ? undefined : (chosen ?? page.cells[0]?.id);
}

function showList(): void {
  const list = byId('cells');
  // Buttons are kept while the ids stay, so that a click or the focus is not lost to a refresh.
  const ids = JSON.stringify(page.cells.map(({ id }) => id));
  if (list.dataset.ids !== ids) {
    list.dataset.ids = ids;
    const items = page.cells.map(({ id }) => {
      const button = element('button', '', id, element('small', ''));
      button.addEventListener('click', () => choose(id));
      return element('li', '', button);
    });
    list.replaceChildren(
      ...(items.length > 0 ? items : [element('li', '', 'None yet. Send a slot, and its cell appears here.')]),
    );
  }
  list.querySelectorAll('button').forEach((button, i) => {
    const { id, userCount, subcarrierCount, nextSlot } = page.cells[i];
    button.setAttribute('aria-current', String(id === shownCell()));
    (button.lastChild as HTMLElement).textContent = `${userCount} × ${subcarrierCount}, next slot ${nextSlot}`;
  });
  byId('total').textContent = `(${page.total})`;
  byId('more').hidden = page.next === undefined;
  byId('first').hidden = after === '';
}

async function refresh(): Promise<void> {
  if (performance.now() - listedAt > LIST_EVERY_MS) {
    page = await call<CellPage>(`v1/cells?limit=20&after=${encodeURIComponent(after)}`);
    listedAt = performance.now();
  }
  const id = shownCell();
  showList();
  byId('cell').hidden = id === undefined;
  byId('demo').hidden = id !== undefined;
  if (id === undefined) return offerDemo();
  const activity = await call<Activity>(`v1/cells/${encodeURIComponent(id)}/activity`);
  panel ??= new Panel(byId('cell'));
  if (id === shownCell()) panel.show(id, activity);
}

function reporting(work: Promise<void>): Promise<void> {
  const report = (text: string): void => {
    byId('status').textContent = text;
  };
  return work.then(
    () => report(''),
    (error: Error) => report(error.message),
  );
}

function choose(id: string | null | undefined, pageAfter: string = after): void {
  [chosen, after, listedAt] = [id, pageAfter, -Infinity];
  void reporting(refresh());
}

function onSubmit(id: string, act: () => void): void {
  byId(id).addEventListener('submit', (event) => {
    event.preventDefault();
    act();
  });
}

onSubmit('key-form', () => {
  useKey(byId<HTMLInputElement>('key').value);
  choose(chosen);
});
onSubmit('demo-form', () => {
  chosen = null;
  void reporting(runDemo());
});
byId('load').addEventListener('change', () => {
  byId<HTMLSelectElement>('sender').disabled = !byId<HTMLSelectElement>('load').value.startsWith('calls');
});
byId('pause').addEventListener('click', () => setPaused());
byId('show-demo').addEventListener('click', () => choose(null));
byId('more').addEventListener('click', () => choose(chosen, page.next));
byId('first').addEventListener('click', () => choose(chosen, ''));

// A hidden tab asks for nothing, so its watch lapses and the service stops recording.
for (;;) {
  if (!document.hidden) await reporting(refresh());
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
