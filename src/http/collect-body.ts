import type { Readable } from 'node:stream';
import { grouped, invalid, Refusal } from '../model/errors.js';

function tooLarge(maxBytes: number): Refusal {
  return new Refusal(
    'too-large',
    `the body is over the limit of ${maxBytes / 2 ** 20} MiB (${grouped(maxBytes)} bytes); send fewer digits, or the binary body`,
  );
}

/** Gathers a body's bytes. Unlike Fastify's own reader, it does not copy a body that came in one piece. */
export function collectBody(
  stream: Readable,
  declaredBytes: number,
  maxBytes: number,
  done: (error: Error | null, body?: Buffer) => void,
): void {
  if (declaredBytes > maxBytes) {
    done(tooLarge(maxBytes));
    return;
  }
  const chunks: Buffer[] = [];
  let bytes = 0;
  let isSettled = false;
  function settle(error: Error | null): void {
    if (isSettled) return;
    isSettled = true;
    done(error, error ? undefined : chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, bytes));
  }
  stream.on('data', (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes > maxBytes) settle(tooLarge(maxBytes));
    else chunks.push(chunk);
  });
  stream.on('end', () => settle(null));
  stream.on('error', () => settle(invalid('the connection closed before the body ended')));
}
