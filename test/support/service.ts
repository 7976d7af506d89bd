import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import { buildApp } from '../../src/http/app.js';
import { readSettings } from '../../src/http/settings.js';
import { EXTRAS } from '../../src/simulation/extras.js';

export const CLI = resolve('dist/cli/main.js');
export const GAINS = [
  [2.1, 0.3, 1.2],
  [0.4, 1.8, 0.9],
];

/** The app in this process, closed when the test ends. */
export async function openApp(env = {}, logStream = undefined) {
  const { app, services } = await buildApp(readSettings({ LOG_LEVEL: 'silent', ...env }), EXTRAS, logStream);
  onTestFinished(() => app.close());
  async function send(method, url, body = undefined, headers = {}) {
    const payload =
      body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const reply = await app.inject({ method, url, payload, headers });
    return {
      status: reply.statusCode,
      headers: reply.headers,
      text: reply.body,
      json: /json/.test(reply.headers['content-type']) ? reply.json() : undefined,
    };
  }
  return { app, services, send, post: (url, body, headers = {}) => send('POST', url, body, headers) };
}

/** The real command on a loopback port, ended when the test does. */
export async function startService(env = {}, command = [process.execPath, CLI], cwd = undefined) {
  const child = spawn(command[0], [...command.slice(1), 'serve'], {
    cwd,
    env: { ...process.env, PORT: '0', SLOTWISE_WARM_UP_MS: '50', ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const service = { child, log: '', banner: '', url: '' };
  child.stdout.on('data', (chunk) => {
    service.log += chunk;
  });
  service.banner = String((await once(child.stderr, 'data'))[0]);
  service.url = /http:\/\/[\d.:]+/.exec(service.banner)?.[0];
  if (!service.url) throw new Error(service.banner);
  return service;
}

export function run(command, args, { env = {}, cwd = undefined } = {}) {
  return new Promise((done) => {
    execFile(command, args, { cwd, env: { ...process.env, ...env }, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export async function succeed(command, args, options = {}) {
  const { code, stdout, stderr } = await run(command, args, options);
  if (code !== 0) throw new Error(`${command} ended with ${code}:\n${stdout}\n${stderr}`);
  return stdout;
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'slotwise-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A loopback server of the test's own. Closed at once, it gives a port on which nothing listens. */
export async function listen(onConnection = undefined) {
  const server = createServer(onConnection).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  if (onConnection) onTestFinished(() => void server.close());
  else await new Promise((done) => server.close(done));
  return { port, url: `http://127.0.0.1:${port}` };
}

export const buildNs3 = () => succeed('make', ['-s', '-j2', '-C', 'clients/ns3', 'CXXFLAGS=-O2 -Werror']);
