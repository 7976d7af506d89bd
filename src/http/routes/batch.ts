import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import type { BatchEntry } from '../../cells/requests.js';
import type { KeptAnswer } from '../../cells/store/store.js';
import { refusalOf } from '../../model/errors.js';
import { documented } from '../openapi.js';
import { problemOf } from '../problems.js';
import { bodyOf, JSON_TYPE, type Services } from '../services.js';
import { EXAMPLE_SLOT } from './slots.js';

/** A long batch lets other requests in this often. */
const TURN_MS = 1;

async function answerBatch(entries: readonly BatchEntry[], { cells, metrics, log }: Services): Promise<string[]> {
  const keptByCell = new Map<string, KeptAnswer[]>();
  const texts: string[] = [];
  let turnStart = performance.now();
  for (const entry of entries) {
    if (performance.now() - turnStart > TURN_MS) {
      await nextTurn();
      turnStart = performance.now();
    }
    try {
      if ('refusal' in entry) throw refusalOf(entry.refusal);
      const start = performance.now();
      const kept = keptByCell.get(entry.cell) ?? [];
      keptByCell.set(entry.cell, kept);
      // One at a time, so that a batch takes one place in the workers' queue, as a slot does.
      const reply = cells.slot(entry.cell, () => entry, kept);
      const { text, answer } = reply instanceof Promise ? await reply : reply;
      if (answer) metrics.slot(answer, start);
      texts.push(text);
    } catch (error) {
      const problem = problemOf(error as Error);
      if (problem.status === 500) log.error({ err: error }, 'a slot of a batch failed');
      metrics.refusal(problem.status);
      texts.push(JSON.stringify(problem));
    }
  }
  return texts;
}

export function batchRoutes(app: FastifyInstance, services: Services): void {
  const example = { slots: ['a', 'b'].map((cell) => ({ cell, ...EXAMPLE_SLOT })) };
  app.post(
    '/v1/slots',
    documented({
      id: 'scheduleSlots',
      tag: 'Slots',
      summary: 'Schedule slots of many cells. Each entry stands or falls alone',
      body: { schema: 'BatchRequest', example },
      answers: { 200: ['An answer or a problem for each entry', 'BatchAnswer'] },
    }),
    async (request, reply) => {
      const entries = await services.pools.read('batch', bodyOf(request), services.settings);
      const texts = await answerBatch(entries, services);
      reply.type(JSON_TYPE);
      return `{"slots":[${texts.join(',')}]}`;
    },
  );
}
