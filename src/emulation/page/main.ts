import { byId, element } from '../../dashboard/dom.js';
import type { EmulatorStatus } from '../emulator.js';
import { Call, type Relay } from './call.js';
import { sceneTrack } from './scene.js';

type Status = EmulatorStatus & { policies: string[]; calls: number[] };

const REFRESH_MS = 1000;
const [count, policy] = [byId<HTMLInputElement>('count'), byId<HTMLSelectElement>('policy')];
let calls: { call: Call; caption: HTMLElement }[] = [];
let track: MediaStreamTrack | undefined;
let skippedMs = 0;

async function ask<T>(method: string, path: string, body?: object): Promise<T> {
  const content = body && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
  const response = await fetch(path, { method, ...content }).catch(() => {
    throw new Error('The emulator does not answer. Is it still running?');
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}

function say(text: string): void {
  byId('status').textContent = text;
}

function reporting(work: () => Promise<unknown>): (event?: Event) => void {
  return (event) => {
    event?.preventDefault();
    work().catch((error: Error) => say(error.message));
  };
}

async function hangUp(): Promise<void> {
  for (const { call } of calls) call.close();
  calls = [];
  byId('calls').replaceChildren();
  await ask('DELETE', 'calls');
}

async function callAll(): Promise<void> {
  await hangUp();
  track ??= sceneTrack();
  for (let i = 0; i < count.valueAsNumber; i++) {
    const call = new Call(await ask<Relay>('POST', 'calls'));
    const [video, caption] = [element('video', ''), element('figcaption', '', 'Connecting')];
    calls.push({ call, caption });
    byId('calls').append(element('figure', '', video, caption));
    Object.assign(video, { muted: true, autoplay: true, playsInline: true, srcObject: await call.connect(track) });
  }
}

async function refresh(): Promise<void> {
  const status = await ask<Status>('GET', 'status');
  say(status.skippedMs > skippedMs ? 'This machine is not keeping up, so the cell loses slots. Try fewer calls.' : '');
  skippedMs = status.skippedMs;
  for (const { call, caption } of calls) {
    const [flow, seen] = [status.flows.find(({ user }) => user === call.relay.user), await call.reception()];
    if (!flow || !seen) continue;
    const plan = flow.served === undefined ? '' : flow.served ? ', admitted' : ', not admitted';
    caption.textContent = [
      `Call ${flow.user + 1}${flow.isL4s ? ', L4S' : ''}${plan}`,
      `${seen.kbps.toFixed(0)} kbit/s, ${seen.fps.toFixed(0)} frames/s, ${seen.freezes} freezes`,
      `Delay: ${flow.queueMs.toFixed(0)} ms in the cell, ${seen.bufferMs.toFixed(0)} ms buffered`,
    ].join('\n');
  }
}

const first = await ask<Status>('GET', 'status');
policy.append(...first.policies.map((id) => new Option(id, id, false, id === first.policy)));
count.value = count.max = String(first.users - first.flows.length + first.calls.length);
policy.onchange = reporting(() => ask('PUT', 'policy', { policy: policy.value }));
byId('controls').onsubmit = reporting(callAll);
byId('hang-up').onclick = reporting(hangUp);
setInterval(reporting(refresh), REFRESH_MS);
