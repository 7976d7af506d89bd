import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { checkedAnswerBytes } from '../../api/bodies/batch.js';
import { checkedGroup, groupsOf } from '../../cells/network/groups.js';
import type { Batch, BatchEntry, SlotAnswer } from '../../cells/requests.js';
import { after } from '../../cells/slot/runner.js';
import type { SlotReply } from '../../cells/store/cell-service.js';
import type { KeptAnswer } from '../../cells/store/store.js';
import { inAscii } from '../../json/ascii-json.js';
import { refusalOf } from '../../model/errors.js';
import { documented } from '../openapi.js';
import { problemOf } from '../problems.js';
import { bodyOf, type Services, sendAscii } from '../services.js';
import { EXAMPLE_SLOT } from './slots.js';

/** A long batch lets other requests in this often. */
const TURN_MS = 1;

type Groups = ReturnType<typeof groupsOf>;

/** Each entry's text, and for the metrics, how the slots were solved and how long each took. */
interface Answered {
  texts: string[];
  timings: (Pick<SlotAnswer, 'policy' | 'solver'> & { ms: number })[];
}

async function answerBatch(
  { entries, coordinate }: Batch,
  groups: Groups,
  { cells, metrics, log }: Services,
): Promise<Answered> {
  const keptByCell = new Map<string, KeptAnswer[]>();
  const texts: string[] = [];
  const timings: Answered['timings'] = [];
  const answer = (entry: BatchEntry): SlotReply[] | Promise<SlotReply[]> => {
    if ('refusal' in entry) throw refusalOf(entry.refusal);
    const kept = keptByCell.get(entry.cell) ?? [];
    keptByCell.set(entry.cell, kept);
    return after(
      cells.slot(entry.cell, () => entry, kept),
      (reply) => [reply],
    );
  };
  let turnStart = performance.now();
  for (let i = 0; i < entries.length; i++) {
    if (texts[i] !== undefined) continue;
    if (performance.now() - turnStart > TURN_MS) {
      await nextTurn();
      turnStart = performance.now();
    }
    const places = groups[i] ?? [i];
    try {
      const start = performance.now();
      // One at a time, so that a batch takes one place in the workers' queue, as a slot does.
      const pending = groups[i]
        ? cells.linkedSlots(checkedGroup(places.map((j) => entries[j])), coordinate)
        : answer(entries[i]);
      (pending instanceof Promise ? await pending : pending).forEach(({ answer: made, text }, j) => {
        if (made) timings.push({ policy: made.policy, solver: made.solver, ms: performance.now() - start });
        texts[places[j]] = text;
      });
    } catch (error) {
      const problem = problemOf(error as Error);
      if (problem.status === 500) log.error({ err: error }, 'a slot of a batch failed');
      for (const j of places) {
        metrics.refusal(problem.status);
        texts[j] = inAscii(JSON.stringify(problem));
      }
    }
  }
  return { texts, timings };
}

export function batchRoutes(app: FastifyInstance, services: Services): void {
  const example = { slots: ['north', 'south'].map((cell) => ({ cell, ...EXAMPLE_SLOT })) };
  app.post(
    '/v1/slots',
    documented({
      id: 'scheduleSlots',
      tag: 'Slots',
      summary: 'Schedule slots of many cells. Each entry stands or falls alone, or with its neighbours',
      body: { schema: 'BatchRequest', example },
      answers: { 200: ['An answer or a problem for each entry', 'BatchAnswer'] },
    }),
    async (request, reply) => {
      const { pools, settings, cells, answers, metrics } = services;
      const batch = await pools.read('batch', bodyOf(request), settings);
      const groups = groupsOf(batch.entries);
      const bytes = checkedAnswerBytes(batch.entries, groups, (id) => cells.store.find(id)?.cell, settings);
      await answers.within(reply, bytes, async () => {
        const { texts, timings } = await answerBatch(batch, groups, services);
        sendAscii(reply, `{"slots":[${texts.join(',')}]}`);
        for (const timing of timings) metrics.slot(timing, timing.ms);
      });
    },
  );
}
