import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Refusal } from '../model/errors.js';

/** Decides from a request's headers alone, before its body is read. */
export type Guard = (request: FastifyRequest, reply: FastifyReply) => Refusal | undefined;

const PUBLIC_ROUTES = /^\/(healthz|readyz|openapi\.json|docs(\/.*)?|dashboard\/.*)?$/;
const SMALL_BODY_BYTES = 2 ** 20;

export function isPublic(route: string | undefined): boolean {
  return route !== undefined && PUBLIC_ROUTES.test(route);
}

export function keyGuard(apiKey: string): Guard {
  // Digests have one length, so the comparison does not leak the key's.
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const expected = digest(apiKey);
  return (request) => {
    if (isPublic(request.routeOptions.url)) return undefined;
    const token = /^bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    if (token !== undefined && timingSafeEqual(digest(token), expected)) return undefined;
    return new Refusal(
      'unauthorized',
      `${token ? 'the API key is wrong' : 'this service needs its API key'}; send the header "Authorization: Bearer <key>"`,
    );
  };
}

/** Bodies are read whatever their content type, so a browser would let any page post one with no preflight. */
export const siteGuard: Guard = ({ method, headers }) => {
  if (method === 'GET' || method === 'HEAD') return undefined;
  const { origin, host, 'sec-fetch-site': site } = headers;
  const isOwn = site
    ? site === 'same-origin' || site === 'none'
    : origin === undefined || origin.replace(/^https?:\/\//, '') === host;
  return isOwn
    ? undefined
    : new Refusal(
        'forbidden',
        "this request comes from another site's page, which may not change anything here; call Slotwise from a server, or from its own pages",
      );
};

/** Bounds the memory that large bodies hold at once. One of unknown length counts as an eighth of the limit. */
export function uploadGuard(maxBodyBytes: number): Guard {
  let heldBytes = 0;
  return ({ headers }, reply) => {
    const bytes = headers['transfer-encoding'] ? maxBodyBytes / 8 : Number(headers['content-length'] ?? 0);
    if ((bytes <= SMALL_BODY_BYTES && !headers['transfer-encoding']) || bytes > maxBodyBytes) return undefined;
    if (heldBytes + bytes > 8 * maxBodyBytes)
      return new Refusal('busy', 'too many large requests are in progress; retry shortly');
    heldBytes += bytes;
    reply.raw.once('close', () => {
      heldBytes -= bytes;
    });
    return undefined;
  };
}
