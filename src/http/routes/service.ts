import type { FastifyInstance } from 'fastify';
import { Refusal } from '../../model/errors.js';
import { listPolicies } from '../../policies/table.js';
import { documented } from '../openapi.js';
import type { Services } from '../services.js';

export function serviceRoutes(app: FastifyInstance, services: Services): void {
  const tag = 'Service';
  const { registry } = services.metrics;

  app.get(
    '/v1/policies',
    documented({
      id: 'listPolicies',
      tag,
      summary: 'The policies',
      answers: { 200: ['Causal ones schedule slots; the others plan', 'Policies'] },
    }),
    () => ({ policies: listPolicies() }),
  );

  app.get(
    '/healthz',
    documented({ id: 'health', tag, summary: 'Whether the process is alive', answers: { 200: ['It is', 'Status'] } }),
    () => ({ status: 'ok' }),
  );

  app.get(
    '/readyz',
    documented({
      id: 'readiness',
      tag,
      summary: 'Whether to send it traffic',
      answers: { 200: ['It is not shutting down', 'Status'] },
    }),
    () => {
      if (services.isDraining) throw new Refusal('busy', 'this replica is shutting down; use another');
      return { status: 'ready' };
    },
  );

  app.get(
    '/metrics',
    documented({ id: 'metrics', tag, summary: 'Prometheus metrics', answers: { 200: ['In the text format', 'text'] } }),
    async (_request, reply) => reply.type(registry.contentType).send(await registry.metrics()),
  );
}
