// Writes openapi/slotwise.json from the built service. With --check, fails if the file is stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { buildApp } from '../dist/http/app.js';
import { readSettings } from '../dist/http/settings.js';
import { EXTRAS } from '../dist/simulation/extras.js';

const file = new URL('../openapi/slotwise.json', import.meta.url);
const { app } = await buildApp(readSettings({}), EXTRAS);
const text = `${JSON.stringify((await app.inject('/openapi.json')).json(), null, 2)}\n`;
await app.close();

if (!process.argv.includes('--check')) writeFileSync(file, text);
else if (readFileSync(file, 'utf8') !== text) {
  console.error('openapi/slotwise.json is stale; run: npm run build && npm run openapi');
  process.exitCode = 1;
}
