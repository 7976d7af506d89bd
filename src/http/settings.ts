import { availableParallelism } from 'node:os';
import { getHeapStatistics } from 'node:v8';
import { nearest } from '../api/schemas/checking.js';
import { shown } from '../model/errors.js';

const MIB = 2 ** 20;

/** Each whole-number setting: its variable, its default, and its range. */
const COUNTS = {
  port: ['PORT', 8080, 0, 65_535],
  maxUsers: ['SLOTWISE_MAX_USERS', 1024, 1, 16_384],
  maxSubcarriers: ['SLOTWISE_MAX_SUBCARRIERS', 4096, 1, 2 ** 20],
  maxGains: ['SLOTWISE_MAX_GAINS', 2 ** 20, 1, 2 ** 26],
  maxWindowSlots: ['SLOTWISE_MAX_WINDOW_SLOTS', 100_000, 1, 1e9],
  maxPlanSlots: ['SLOTWISE_MAX_PLAN_SLOTS', 10_000, 1, 100_000],
  maxBatchSlots: ['SLOTWISE_MAX_BATCH_SLOTS', 1024, 1, 100_000],
  maxBodyMib: ['SLOTWISE_MAX_BODY_MIB', 32, 1, 500],
  maxCells: ['SLOTWISE_MAX_CELLS', 100_000, 1, 1e7],
  cellMemoryMib: [
    'SLOTWISE_CELL_MEMORY_MIB',
    Math.min(1024, Math.floor(getHeapStatistics().heap_size_limit / 3 / MIB)),
    1,
    2 ** 20,
  ],
  cellIdleSeconds: ['SLOTWISE_CELL_IDLE_SECONDS', 3600, 1, 1e9],
  maxExchanges: ['SLOTWISE_MAX_EXCHANGES', 1000, 1, 1e6],
  workers: ['SLOTWISE_WORKERS', Math.max(1, Math.min(4, availableParallelism() - 1)), 1, 256],
  maxQueue: ['SLOTWISE_MAX_QUEUE', 64, 1, 1e5],
  maxWorkMs: ['SLOTWISE_MAX_WORK_MS', 120_000, 10, 1e9],
  requestTimeoutMs: ['SLOTWISE_REQUEST_TIMEOUT_MS', 30_000, 100, 3_600_000],
  warmUpMs: ['SLOTWISE_WARM_UP_MS', 6000, 0, 60_000],
  stateSeconds: ['SLOTWISE_STATE_SECONDS', 10, 1, 86_400],
  drainMs: ['SLOTWISE_DRAIN_MS', 0, 0, 600_000],
} as const;

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];

export type Settings = Record<keyof typeof COUNTS, number> & {
  host: string;
  logLevel: string;
  apiKey?: string;
  stateFile?: string;
};

/** Throws an error of one line on the first wrong value. */
export function readSettings(env: Record<string, string | undefined>): Settings {
  const known = [
    'SLOTWISE_API_KEY',
    'SLOTWISE_STATE_FILE',
    'SLOTWISE_PLUGINS',
    ...Object.values(COUNTS).map(([name]) => name),
  ];
  // Kubernetes sets other SLOTWISE_ variables of its own, so only near misses are taken for mistakes.
  for (const name of Object.keys(env)) {
    const meant = name.startsWith('SLOTWISE_') && !known.includes(name) ? nearest(name, known, 2) : undefined;
    if (meant) throw new Error(`${name} is not a setting; did you mean ${meant}?`);
  }
  const counts = Object.entries(COUNTS).map(([key, [name, fallback, low, high]]) => {
    const text = env[name]?.trim();
    if (!text) return [key, fallback];
    if (!/^\d+$/.test(text) || Number(text) < low || Number(text) > high)
      throw new Error(`${name} is ${shown(text)}; it must be a whole number from ${low} to ${high}`);
    return [key, Number(text)];
  });
  const logLevel = env.LOG_LEVEL?.trim().toLowerCase() || 'info';
  if (!LOG_LEVELS.includes(logLevel))
    throw new Error(`LOG_LEVEL is ${shown(env.LOG_LEVEL)}; it must be one of ${LOG_LEVELS.join(', ')}`);
  const apiKey = env.SLOTWISE_API_KEY?.trim();
  // An empty key is most often a secret that failed to load, and must not open the service.
  if (apiKey !== undefined && !/^[\x21-\x7e]+$/.test(apiKey))
    throw new Error(
      'SLOTWISE_API_KEY must be printable ASCII with no spaces, and not empty; unset it to run with no key',
    );
  return {
    ...Object.fromEntries(counts),
    host: env.HOST?.trim() || '127.0.0.1',
    logLevel,
    apiKey,
    stateFile: env.SLOTWISE_STATE_FILE || undefined,
  };
}
