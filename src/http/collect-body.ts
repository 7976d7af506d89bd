import type { Readable } from 'node:stream';
import { grouped, invalid, Refusal } from '../model/errors.js';

/** Reading more than this would hold up other cells. */
export const LARGE_BODY_BYTES = 2 ** 18;

function tooLarge(maxBytes: number): Refusal {
  return new Refusal(
    'too-large',
    `the body is over the limit of ${maxBytes / 2 ** 20} MiB (${grouped(maxBytes)} bytes); send fewer digits, or the binary body`,
  );
}

/** Fresh memory costs more to fill than a slot of this size does to read, so a few buffers go round. */
const spares: Buffer[] = [];
const MAX_SPARES = 4;
const lent = new WeakSet<ArrayBufferLike>();

/** The chunks as one, in a buffer that `giveBack` takes. */
function joined(chunks: readonly Buffer[], bytes: number): Buffer {
  if (chunks.length === 1) return chunks[0];
  if (bytes > LARGE_BODY_BYTES) return Buffer.concat(chunks, bytes);
  const buffer = spares.pop() ?? Buffer.allocUnsafeSlow(LARGE_BODY_BYTES);
  let at = 0;
  for (const chunk of chunks) at += chunk.copy(buffer, at);
  lent.add(buffer.buffer);
  return buffer.subarray(0, bytes);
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
  // A large body is copied as it comes, and not all at once.
  const whole = declaredBytes > LARGE_BODY_BYTES ? Buffer.allocUnsafeSlow(declaredBytes) : undefined;
  let bytes = 0;
  let isSettled = false;
  function settle(error: Error | null): void {
    if (isSettled) return;
    isSettled = true;
    done(error, error ? undefined : whole ? whole.subarray(0, bytes) : joined(chunks, bytes));
  }
  stream.on('data', (chunk: Buffer) => {
    bytes += chunk.length;
    if (bytes > maxBytes) settle(tooLarge(maxBytes));
    else if (whole) chunk.copy(whole, bytes - chunk.length);
    else chunks.push(chunk);
    // The stream's own end comes some turns later.
    if (!whole && bytes === declaredBytes) settle(null);
    if (!whole) return;
    // Node would read megabytes from this socket before it turned to another.
    stream.pause();
    setImmediate(() => stream.resume());
  });
  stream.on('end', () => settle(null));
  stream.on('error', () => settle(invalid('the connection closed before the body ended')));
}

/** For a body that has been read, and will not be looked at again. */
export function giveBack({ buffer }: Buffer): void {
  if (lent.delete(buffer) && spares.length < MAX_SPARES) spares.push(Buffer.from(buffer));
}
