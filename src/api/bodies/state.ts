import { type LoadedCell, loadedCell } from '../../cells/state/saved-cell.js';
import { invalid, shown } from '../../model/errors.js';
import type { RequestLimits } from '../limits.js';
import { check, isRecord } from '../schemas/checking.js';
import { configSchema } from '../schemas/config.js';
import { checkConfig } from './requests.js';

export function readState(body: unknown, limits: RequestLimits): LoadedCell {
  if (!isRecord(body))
    throw invalid(`the state is ${shown(body)}; it must be the object that GET /v1/cells/{id}/state gave`);
  const readConfig = (json: unknown): ReturnType<typeof configSchema.parse> => {
    const config = check(configSchema, json, 'state.config');
    checkConfig(config, 'state.config.', limits);
    return config;
  };
  return loadedCell(body, readConfig, limits);
}
