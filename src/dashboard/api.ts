import { byId } from './dom.js';

const KEY_ITEM = 'slotwise-api-key';

export function useKey(key: string): void {
  sessionStorage.setItem(KEY_ITEM, key.replace(/[^\x21-\x7e]/g, ''));
}

/** Calls the service. Throws its message, and asks for the key when that is what is missing. */
export async function call<T>(path: string, body?: object): Promise<T> {
  const key = sessionStorage.getItem(KEY_ITEM);
  const init = {
    headers: key ? { authorization: `Bearer ${key}` } : undefined,
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
  };
  const response = await fetch(path, init).catch(() => {
    throw new Error('The service is not answering.');
  });
  byId('key-form').hidden = response.status !== 401;
  if (response.status === 401) throw new Error(key ? 'That API key is wrong.' : 'This service needs its API key.');
  const answer = await response.json().catch(() => ({ detail: `The service answered ${response.status}.` }));
  if (!response.ok) throw new Error(answer.detail);
  return answer;
}
