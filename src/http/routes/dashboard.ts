import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { FastifyInstance } from 'fastify';
import { readBody } from '../../api/bodies/requests.js';
import { check } from '../../api/schemas/checking.js';
import { cellPathSchema, demoRequestSchema } from '../../api/schemas/requests.js';
import { documented } from '../openapi.js';
import { bodyOf, cellIdOf, JSON_TYPE, type Services } from '../services.js';
import { hangUpSignal } from './plan.js';

const built = (name: string): URL => new URL(`../../../dist/dashboard/${name}`, import.meta.url);

const FILES: Record<string, [type: string, location: URL | string]> = {
  '/': ['text/html', built('index.html')],
  '/dashboard/style.css': ['text/css', built('style.css')],
  '/dashboard/echarts.js': ['text/javascript', createRequire(import.meta.url).resolve('echarts/dist/echarts.min.js')],
  ...Object.fromEntries(
    ['main', 'api', 'dom', 'colors', 'lists', 'panel', 'demo'].map((name) => [
      `/dashboard/${name}.js`,
      ['text/javascript', built(`${name}.js`)],
    ]),
  ),
};

const POLICY = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

export function dashboardRoutes(app: FastifyInstance, { settings, extras, cells, pools }: Services): void {
  for (const [path, [type, location]] of Object.entries(FILES)) {
    app.get(path, { schema: { hide: true } }, async (_request, reply) =>
      reply
        .type(`${type}; charset=utf-8`)
        .header('content-security-policy', POLICY)
        .send(await readFile(location)),
    );
  }
  const tag = 'Dashboard';

  app.get(
    '/v1/cells/:id/activity',
    documented({
      id: 'watchCell',
      tag,
      summary: "A cell's latest slots. They are recorded only for ten seconds after each call",
      path: cellPathSchema,
      answers: { 200: ['The slots since the watch began', 'Activity'] },
    }),
    (request) => {
      const id = cellIdOf(request);
      cells.store.get(id);
      return cells.watches.read(id);
    },
  );

  app.post(
    '/v1/demo',
    documented({
      id: 'demo',
      tag,
      summary: "Run policies side by side on calls or on the paper's cell, and keep no state",
      body: { schema: 'DemoRequest', example: { powerBudget: 0.6 } },
      answers: { 200: ['Every slot of every run', 'DemoAnswer'] },
    }),
    async (request, reply) => {
      const text = await pools.jobs.run(
        'demo',
        { module: extras.demoModule, request: check(demoRequestSchema, readBody(bodyOf(request), settings)) },
        0,
        { signal: hangUpSignal(reply) },
      );
      return reply.type(JSON_TYPE).send(text);
    },
  );
}
