import { isAscii } from 'node:buffer';
import { grouped, invalid, Refusal } from '../../model/errors.js';
import type { RequestLimits } from '../limits.js';

/** A smaller body cannot strain memory, so it is parsed unseen. */
const UNSEEN_BYTES = 2 ** 20;
const MAX_DEPTH = 16;
/** Room for one user's fields, with a full utility table. */
const [VALUES_PER_USER, ARRAYS_PER_USER, OBJECTS_PER_USER] = [400, 80, 10];

/** The encoding that a byte-order mark or the first character's zero byte shows. */
export function encodingOf(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return 'utf-16le';
  return (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0) ? 'utf-16be' : 'utf-8';
}

function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8' && isAscii(bytes)) return bytes.toString('latin1');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw invalid(
      bytes[0] === 0x1f && bytes[1] === 0x8b
        ? 'the body is compressed; send plain JSON'
        : `the body is not valid ${encoding.toUpperCase()}; save the JSON as UTF-8`,
    );
  }
}

/** Refuses a body whose parsed form would be far larger than any request within the limits. */
function checkBulk(text: string, { maxGains, maxUsers, maxPlanSlots }: RequestLimits): void {
  let [depth, values, arrays, objects, strings] = [0, 0, 0, 0, 0];
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code === 44) values++;
    else if (code === 91 || code === 123) {
      if (code === 91) arrays++;
      else objects++;
      if (++depth > MAX_DEPTH) throw invalid(`the body nests deeper than the limit of ${MAX_DEPTH} levels`);
    } else if (code === 93 || code === 125) depth--;
    else if (code === 34) {
      strings++;
      for (i++; i < text.length && text.charCodeAt(i) !== 34; i++) if (text.charCodeAt(i) === 92) i++;
    }
  }
  const most = (perUser: number): number => 2 * maxGains + perUser * maxUsers + maxPlanSlots;
  const isTooLarge =
    values > most(VALUES_PER_USER) || arrays > most(ARRAYS_PER_USER) || objects > most(OBJECTS_PER_USER);
  if (isTooLarge || strings > VALUES_PER_USER * maxUsers) {
    throw new Refusal(
      'too-large',
      `the body has more values than any request within the limit of ${grouped(maxGains)} gains`,
    );
  }
}

/** JSON, with Python's NaN and -Infinity read as null. Infinity stays infinite, for its field to refuse by name. */
export function parseLenientJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    return JSON.parse(
      text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity/g, (token) =>
        token[0] === '"' ? token : token === 'Infinity' ? '1e999' : 'null',
      ),
    );
  }
}

export function readJson(bytes: Buffer, limits: RequestLimits): unknown {
  const text = decode(bytes);
  if (bytes.length > UNSEEN_BYTES) checkBulk(text, limits);
  try {
    return parseLenientJson(text);
  } catch (error) {
    if (text.trim() === '')
      throw invalid(
        'the body is empty; send a JSON object, such as {"gains": [[2, 1], [1, 2]]} for a slot or {} for a config',
      );
    const hint = /^\s*'|^\s*\{\s*[\w']/.test(text)
      ? '; names need double quotes, which a shell may have removed, so try curl -d @file.json'
      : '';
    throw invalid(`the body is not valid JSON: ${(error as Error).message.slice(0, 160)}${hint}`);
  }
}
