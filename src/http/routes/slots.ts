import type { FastifyInstance, FastifyReply } from 'fastify';
import { refusePartial } from '../../api/bodies/partial-gains.js';
import { DEFAULT_CONFIG } from '../../api/bodies/requests.js';
import { cellPathSchema } from '../../api/schemas/requests.js';
import type { SentSlot } from '../../cells/requests.js';
import { after, type TimedOutcome } from '../../cells/slot/runner.js';
import { textOf } from '../../cells/slot/text.js';
import { Cell } from '../../cells/store/cell.js';
import type { SlotReply } from '../../cells/store/cell-service.js';
import { documented } from '../openapi.js';
import { bodyOf, cellIdOf, type Services, sendAscii } from '../services.js';

export const EXAMPLE_SLOT = {
  config: { powerBudget: 40 },
  gains: [
    [2.1, 0.3, 1.2],
    [0.4, 1.8, 0.9],
  ],
};

export function slotRoutes(app: FastifyInstance, { settings, cells, pools, metrics }: Services): void {
  const body = { schema: 'SlotRequest', example: EXAMPLE_SLOT, binary: true } as const;
  const answers = { 200: ['The allocation', 'SlotAnswer'] as [string, 'SlotAnswer'] };

  /** A slot is counted only once its answer has left. */
  function send(reply: FastifyReply, { text, answer }: SlotReply, start: number): void {
    sendAscii(reply, text);
    if (answer) metrics.slot(answer, performance.now() - start);
  }

  app.post(
    '/v1/allocate',
    documented({ id: 'allocate', tag: 'Slots', summary: 'Schedule one slot, and keep no state', body, answers }),
    (request, reply) => {
      const start = performance.now();
      const allocate = ({ request: slot }: SentSlot): TimedOutcome | Promise<TimedOutcome> => {
        refusePartial(slot, '/v1/allocate');
        return pools.slot(new Cell(slot.config ?? DEFAULT_CONFIG).prepare(slot).task);
      };
      return after(after(pools.read('slot', bodyOf(request), settings), allocate), ({ answer }) => {
        send(reply, { text: textOf(answer), answer }, start);
      });
    },
  );

  app.post(
    '/v1/cells/:id/slots',
    documented({
      id: 'scheduleSlot',
      tag: 'Slots',
      summary: "Schedule a cell's next slot",
      path: cellPathSchema,
      body,
      answers,
    }),
    (request, reply) => {
      const start = performance.now();
      return after(
        cells.slot(cellIdOf(request), () => pools.read('slot', bodyOf(request), settings)),
        (slotReply) => send(reply, slotReply, start),
      );
    },
  );
}
