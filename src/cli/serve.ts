import type { Command } from 'commander';
import { compileSooner, lowerHelperThreads, tuneCollector } from './runtime.js';

async function serve(options: {
  port?: string;
  host?: string;
  stateFile?: string;
  stateSeconds?: string;
}): Promise<void> {
  tuneCollector();
  const [{ startServer }, { readSettings }, { EXAMPLE_SLOT }, { EXTRAS }] = await Promise.all([
    import('../http/server.js'),
    import('../http/settings.js'),
    import('../http/routes/slots.js'),
    import('../simulation/extras.js'),
  ]);
  const settings = readSettings({
    ...process.env,
    PORT: options.port ?? process.env.PORT,
    HOST: options.host ?? process.env.HOST,
    SLOTWISE_STATE_FILE: options.stateFile ?? process.env.SLOTWISE_STATE_FILE,
    SLOTWISE_STATE_SECONDS: options.stateSeconds ?? process.env.SLOTWISE_STATE_SECONDS,
  });
  if (options.stateFile === '' || (options.stateSeconds && !settings.stateFile))
    throw new Error('--state-file needs a path, and --state-seconds needs a --state-file');
  compileSooner();
  const { url, stop } = await startServer(settings, EXTRAS);
  lowerHelperThreads();
  // The listeners stay, so that the second signal that npm passes on does not cut the shutdown short.
  void new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve)).then(stop).then(
    () => process.exit(0),
    (error: Error) => {
      console.error(`slotwise: the cells could not be saved, and the last state file stays: ${error.message}`);
      process.exit(1);
    },
  );
  const key = settings.apiKey ? ' -H "Authorization: Bearer $SLOTWISE_API_KEY"' : '';
  // Standard output is the log, one JSON object a line.
  console.error(
    `Slotwise is listening on ${url} (dashboard at /, API reference at /docs). Schedule a slot:\n\n  curl ${url}/v1/cells/a/slots${key} -d '${JSON.stringify(EXAMPLE_SLOT)}'\n`,
  );
}

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('run the service')
    .option('--port <port>', 'overrides PORT (default: 8080)')
    .option('--host <host>', 'overrides HOST (default: 127.0.0.1)')
    .option('--state-file <path>', 'load the cells from it, and save them there; overrides SLOTWISE_STATE_FILE')
    .option('--state-seconds <n>', 'between saves; overrides SLOTWISE_STATE_SECONDS (default: 10)')
    .addHelpText(
      'after',
      '\nLOG_LEVEL, SLOTWISE_API_KEY and the limits are environment variables: see docs/operations.md.',
    )
    .action(serve);
}
