import type { SliceView, UserView } from '../cells/store/activity.js';
import { colorOf } from './colors.js';
import { element } from './dom.js';

/** A user, or one of its flows. */
type Shown = Partial<UserView> & Pick<UserView, 'id' | 'accumulatedKbps'>;

const percent = (share: number): string => `${(100 * share).toFixed(0)}%`;

function notesOf({ accumulatedKbps, served, targetKbps, queueAgeMs, slice, layers = 1 }: Shown): (string | false)[] {
  const state = targetKbps === undefined ? 'served' : 'admitted';
  return [
    `${accumulatedKbps.toFixed(0)} kbit/s`,
    served !== undefined && (served ? state : `not ${state}`),
    targetKbps !== undefined && served !== false && `target ${targetKbps.toFixed(0)}`,
    queueAgeMs !== undefined && `queue ${queueAgeMs.toFixed(0)} ms`,
    slice !== undefined && `slice ${slice}`,
    layers > 1 && `${layers} layers`,
  ];
}

export function userItem(user: UserView, row: number): HTMLElement {
  const textOf = (view: Shown): string => `${view.id}: ${notesOf(view).filter(Boolean).join(', ')}`;
  const flows = (user.flows ?? []).map((flow) => element('div', 'flow', textOf(flow)));
  const item = element('li', user.served === false ? 'dropped' : '', textOf(user), ...flows);
  item.style.borderColor = colorOf(row);
  return item;
}

/** A bar of the slice's share, over a band that marks its quota. */
export function sliceItem({ name, minShare, maxShare, share }: SliceView): HTMLElement {
  const [quota, bar] = [element('span', 'quota'), element('span', 'share')];
  Object.assign(quota.style, { left: percent(minShare), width: percent(maxShare - minShare) });
  bar.style.width = percent(share);
  const text = `${name}: ${percent(share)} of the band, quota ${percent(minShare)} to ${percent(maxShare)}`;
  return element('li', '', text, element('span', 'band', quota, bar));
}
