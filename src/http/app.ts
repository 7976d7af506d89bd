import Fastify, {
  type FastifyBaseLogger,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
  type HTTPMethods,
} from 'fastify';
import { type DestinationStream, pino } from 'pino';
import type { Problem } from '../api/schemas/answers.js';
import { shown } from '../model/errors.js';
import { collectBody } from './collect-body.js';
import { type Guard, keyGuard, siteGuard, uploadGuard } from './guards.js';
import { registerOpenApi } from './openapi.js';
import { problem, problemOf, refuseConnection, sendProblem } from './problems.js';
import { batchRoutes } from './routes/batch.js';
import { cellRoutes } from './routes/cells.js';
import { dashboardRoutes } from './routes/dashboard.js';
import { exchangeRoutes } from './routes/exchanges.js';
import { planRoutes } from './routes/plan.js';
import { serviceRoutes } from './routes/service.js';
import { slotRoutes } from './routes/slots.js';
import { type Extras, Services } from './services.js';
import type { Settings } from './settings.js';

const ANY_BODY = 'application/octet-stream';
const METHODS: HTTPMethods[] = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
/** Closes a socket on which nothing moves, such as that of a client that never reads its answer. */
const SILENT_SOCKET_MS = 600_000;

export async function buildApp(
  settings: Settings,
  extras: Extras,
  logStream?: DestinationStream,
): Promise<{ app: FastifyInstance; services: Services }> {
  const log: FastifyBaseLogger = pino({ level: settings.logLevel }, logStream);
  const services = new Services(settings, extras, log);
  const { requestTimeoutMs, apiKey } = settings;
  const maxBodyBytes = settings.maxBodyMib * 2 ** 20;

  function refuse(reply: FastifyReply, body: Problem): void {
    services.metrics.refusal(body.status);
    sendProblem(reply, body);
  }

  function onError(error: Error, request: FastifyRequest, reply: FastifyReply): void {
    const body = problemOf(error);
    if (body.status === 500) log.error({ err: error, route: request.routeOptions.url }, 'a request failed');
    refuse(reply, body);
  }

  const app = Fastify({
    requestTimeout: requestTimeoutMs,
    connectionTimeout: SILENT_SOCKET_MS,
    http: {
      headersTimeout: requestTimeoutMs,
      requestTimeout: requestTimeoutMs,
      connectionsCheckingInterval: Math.min(1000, requestTimeoutMs),
    },
    // Longer ids are refused by their schema, which names the limit.
    routerOptions: { maxParamLength: 16_384, ignoreTrailingSlash: true },
    return503OnClosing: false,
    frameworkErrors: onError,
    clientErrorHandler(error, socket) {
      const status = refuseConnection(error, socket, requestTimeoutMs);
      if (status) services.metrics.refusal(status);
    },
  });

  // Route schemas only document: handlers check with zod, and answers are plain JSON.
  app.setValidatorCompiler(() => () => true);
  app.setSerializerCompiler(() => (value) => JSON.stringify(value));
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(ANY_BODY, ({ headers }, stream, done) =>
    collectBody(stream, Number(headers['content-length']), maxBodyBytes, done),
  );

  const guards: Guard[] = [...(apiKey ? [keyGuard(apiKey)] : []), siteGuard, uploadGuard(maxBodyBytes)];
  app.addHook('onRequest', (request, reply, done) => {
    // The bytes say what a body is, so even a malformed content type must not refuse it.
    request.raw.headers['content-type'] = ANY_BODY;
    for (const guard of guards) {
      const refusal = guard(request, reply);
      if (refusal) return done(refusal);
    }
    done();
  });
  if (log.level === 'debug' || log.level === 'trace') {
    app.addHook('onResponse', (request, reply, done) => {
      log.debug(
        { method: request.method, route: request.routeOptions.url, params: request.params, status: reply.statusCode },
        'answered',
      );
      done();
    });
  }
  app.addHook('onClose', () => services.close());
  app.setErrorHandler(onError);
  app.setNotFoundHandler(({ method, url }, reply) => {
    const [path] = url.split('?');
    const allowed = METHODS.filter((other) => app.findRoute({ method: other, url: path }));
    if (allowed.length === 0)
      return refuse(
        reply,
        problem(404, `there is no route ${shown(path)}; /docs lists them, and slots go to /v1/cells/{id}/slots`),
      );
    refuse(
      reply.header('allow', allowed.join(', ')),
      problem(405, `${shown(path)} takes ${allowed.join(' or ')}, not ${method}`),
    );
  });

  await registerOpenApi(app);
  for (const routes of [
    slotRoutes,
    batchRoutes,
    cellRoutes,
    planRoutes,
    exchangeRoutes,
    serviceRoutes,
    dashboardRoutes,
  ])
    routes(app, services);
  return { app, services };
}
