import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { invalid } from '../model/errors.js';
import type { GainUnit } from '../model/gains.js';
import { readCsv } from './csv.js';
import { findLayout } from './csv-header.js';
import { readJsonLines } from './json-lines.js';
import { isNpy, readNpy } from './npy.js';
import { TextFile } from './text-file.js';
import { byName, type TraceSlot } from './trace.js';
import { readUserFiles } from './user-files.js';

function filesIn(path: string): string[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw invalid(`there is no file or folder ${path}`);
  if (stats.isFile()) return [path];
  if (!stats.isDirectory()) throw invalid(`${path} is a pipe or a device; save the trace to a file first`);
  const names = readdirSync(path).filter(
    (name) => /\.(txt|dat|log)$/i.test(name) && !/^(readme|license|\.)/i.test(name),
  );
  if (names.length === 0) throw invalid(`${path} holds no .txt, .dat or .log files; name the files themselves`);
  return names.sort(byName).map((name) => join(path, name));
}

/** The content tells the format, whatever the file's name says. */
function readerFor(paths: string[], unit: GainUnit | undefined): AsyncIterable<TraceSlot> | Iterable<TraceSlot> {
  if (paths.length > 1) return readUserFiles(paths.map((path) => new TextFile(path)));
  const [path] = paths;
  if (isNpy(path)) return readNpy(path);
  const file = new TextFile(path);
  const layout = /^\s*[[{]/.test(file.head) ? undefined : findLayout(file);
  if (layout) return readCsv(file, layout);
  if (/^\s*[[{]/m.test(file.head)) return readJsonLines(file, unit);
  if (/\.[ct]sv$/i.test(path))
    throw invalid(
      `${path} line 1: no header says what the columns are; start with "slot,user,sc0,sc1,…" or "slot,user,subcarrier,gain"`,
    );
  return readUserFiles([file]);
}

function looksLikeCqi({ gains }: TraceSlot): boolean {
  const reported = gains.flat().filter((gain) => gain !== null && !Number.isNaN(gain));
  return (
    reported.length >= 8 &&
    reported.every((gain) => Number.isInteger(gain) && (gain as number) >= 0 && (gain as number) <= 15)
  );
}

/** The slots of a trace: one file of any format, or a file per user. `unit` is for files that do not state theirs. */
export async function* openTrace(
  paths: readonly string[],
  unit: GainUnit | undefined,
  maxSlots: number = Infinity,
): AsyncGenerator<TraceSlot> {
  let count = 0;
  let firstUnit: GainUnit | undefined;
  for await (const slot of readerFor(paths.flatMap(filesIn), unit)) {
    const isFinerCqi = slot.gainUnit === 'cqi' && unit === 'cqi-256qam';
    if (unit && slot.gainUnit && slot.gainUnit !== unit && !isFinerCqi)
      throw invalid(`${slot.place}: the file's gains are ${slot.gainUnit}, but --gain-unit is ${unit}; leave it out`);
    const gainUnit = unit ?? slot.gainUnit;
    if (count === 0 && !gainUnit && looksLikeCqi(slot)) {
      throw invalid(
        `${slot.place}: the gains are whole numbers up to 15, which could be CQI or linear; pass --gain-unit cqi or --gain-unit linear`,
      );
    }
    firstUnit ??= gainUnit ?? 'linear';
    if ((gainUnit ?? 'linear') !== firstUnit)
      throw invalid(
        `${slot.place}: the gains are ${gainUnit ?? 'linear'}, and earlier ones ${firstUnit}; state one gainUnit on every line`,
      );
    yield { ...slot, gainUnit, progress: Math.max(slot.progress ?? 0, (count + 1) / maxSlots) };
    if (++count >= maxSlots) return;
  }
}
