// The least that a Fastify service must do for a slot: parse the body, and write an answer of the real one's size.
import type { AddressInfo } from 'node:net';
import Fastify from 'fastify';

const app = Fastify({ bodyLimit: 2 ** 28 });
let answer: unknown;
app.put('/', (request) => {
  answer = request.body;
  return {};
});
app.post('/', () => answer);
await app.listen({ host: '127.0.0.1', port: 0 });
process.send?.((app.server.address() as AddressInfo).port);
process.on('disconnect', () => process.exit());
