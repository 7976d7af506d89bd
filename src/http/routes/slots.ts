import type { FastifyInstance } from 'fastify';
import { DEFAULT_CONFIG, readSlot, readSlotBody } from '../../api/bodies/requests.js';
import { cellPathSchema } from '../../api/schemas/requests.js';
import { Cell } from '../../cells/cell.js';
import { after } from '../../cells/runner.js';
import { documented } from '../openapi.js';
import { bodyOf, cellIdOf, JSON_TYPE, type Services } from '../services.js';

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

  app.post(
    '/v1/allocate',
    documented({ id: 'allocate', tag: 'Slots', summary: 'Schedule one slot, and keep no state', body, answers }),
    (request, reply) => {
      const start = performance.now();
      const slot = readSlot(readSlotBody(bodyOf(request), settings), settings);
      return after(pools.slot(new Cell(slot.config ?? DEFAULT_CONFIG).prepare(slot).task), ({ answer }) => {
        reply.type(JSON_TYPE);
        const text = JSON.stringify(answer);
        metrics.slot(answer, start);
        return text;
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
      const bytes = bodyOf(request);
      return after(
        cells.slot(cellIdOf(request), readSlot(readSlotBody(bytes, settings), settings), bytes),
        ({ text, answer }) => {
          reply.type(JSON_TYPE);
          if (answer) metrics.slot(answer, start);
          return text;
        },
      );
    },
  );
}
