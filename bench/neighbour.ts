// Posts the body on its standard input to a URL, over and over, until its parent goes. A process of its own, so that
// sending megabytes does not delay the caller that is being timed.
import { once } from 'node:events';
import { request } from 'node:http';
import { setPriority } from 'node:os';
import { buffer } from 'node:stream/consumers';

setPriority(19);
process.on('disconnect', () => process.exit());
const body = await buffer(process.stdin);
for (;;) {
  const [response] = await once(request(process.argv[2], { method: 'POST' }).end(body), 'response');
  const answer = await buffer(response);
  if (response.statusCode !== 200) throw new Error(String(answer));
  process.send?.('answered');
}
