import { createReadStream, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createGunzip } from 'node:zlib';
import { invalid } from '../model/errors.js';
import { isMat, openMat } from './arrays/mat.js';
import { NPY_MAGIC, openNpy } from './arrays/npy.js';
import { openNpz, ZIP_MAGIC } from './arrays/npz.js';
import { arraySource } from './arrays/slots.js';
import type { NumberArray } from './arrays/stored-array.js';
import { tableSource } from './tables/source.js';
import { findTable } from './tables/table.js';
import { isVectorFile, vectorSource } from './tables/vectors.js';
import { readJsonLines } from './text/json-lines.js';
import { matrixSource } from './text/matrices.js';
import { checkIsNumbers } from './text/other-texts.js';
import { TextFile } from './text/text-file.js';
import { byName, type Source, type TraceOptions } from './trace.js';
import { bytesAt, type NamedFile, type Unpacker } from './unpack.js';

export const MAX_FILES = 100_000;
const KINDS = ['txt|dat|log', 'csv|tsv', 'fad', 'npy', 'npz', 'mat', 'jsonl', 'vec'];
/** A log's "[INFO]" or "[12:00:01]" is not one. */
const JSON_LINE = /^\s*(\{|\[\s*([[\]]|$|(null|NaN|-?Infinity|[-\d.e+]+)\s*(,|\]\s*$)))/m;
const GZIP_MAGIC = '\x1f\x8b';

/** Of a folder: the files of its commonest kind. */
function filesIn(path: string): string[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw invalid(`there is no file or folder ${path}`);
  if (stats.isFile()) return [path];
  if (!stats.isDirectory()) throw invalid(`${path} is a pipe or a device; save the trace to a file first`);
  const all = readdirSync(path).filter((name) => !/^(readme|license|\.)/i.test(name));
  const names = KINDS.map((kind) => all.filter((name) => new RegExp(`\\.(${kind})(\\.gz)?$`, 'i').test(name))).reduce(
    (a, b) => (b.length > a.length ? b : a),
  );
  if (names.length === 0)
    throw invalid(`${path} holds no .${KINDS.join('|').replaceAll('|', ', .')} files; name the files themselves`);
  return names.sort(byName).map((name) => join(path, name));
}

function startsWith({ path }: NamedFile, magic: string): boolean {
  return bytesAt(path, 0, magic.length).toString('latin1') === magic;
}

async function arrayIn(
  file: NamedFile,
  { column }: TraceOptions,
  unpacker: Unpacker,
): Promise<NumberArray | undefined> {
  if (startsWith(file, NPY_MAGIC)) return openNpy(file);
  if (startsWith(file, ZIP_MAGIC)) return openNpz(file, column, unpacker);
  return isMat(file) ? openMat(file, column, unpacker) : undefined;
}

async function textSource(files: TextFile[], options: TraceOptions): Promise<Source> {
  const [first] = files;
  if (isVectorFile(first)) {
    if (files.length > 1)
      throw invalid(`${first.name} is an OMNeT++ vector file, which holds all users; name just one`);
    return vectorSource(first, options);
  }
  const table = JSON_LINE.exec(first.head)?.index === 0 ? undefined : findTable(first, options.column);
  if (table) {
    const tables = files.map((file) => {
      const found = findTable(file, options.column);
      if (!found) throw invalid(`${file.name} has no header, and ${first.name} has one; give them the same`);
      return found;
    });
    return tableSource(tables, options);
  }
  const isJson = JSON_LINE.test(first.head);
  if (!isJson) checkIsNumbers(first);
  if (options.column !== undefined || options.where?.length)
    throw invalid(`${first.name} has no header; leave --column and --where out`);
  if (!isJson) return matrixSource(files, options);
  if (options.axes) throw invalid(`${first.name} is JSON Lines, whose axes are fixed; leave --axes out`);
  const unit = options.gainUnit === 'sinr' || options.gainUnit === 'efficiency' ? undefined : options.gainUnit;
  async function* slots(): ReturnType<typeof readJsonLines> {
    for (const file of files) yield* readJsonLines(file, unit);
  }
  return { slots, notes: new Set(files.length > 1 ? ['one file after another'] : []) };
}

/** The content tells the format, whatever a file's name says. */
export async function sourceOf(paths: readonly string[], options: TraceOptions, unpacker: Unpacker): Promise<Source> {
  const names = paths.flatMap(filesIn);
  if (names.length > MAX_FILES)
    throw invalid(`that is ${names.length} files, and the limit is ${MAX_FILES}; save them as one .npy`);
  const [arrays, texts]: [NumberArray[], TextFile[]] = [[], []];
  let isNumpy = true;
  for (const name of names) {
    const packed = { path: name, name };
    const file = startsWith(packed, GZIP_MAGIC)
      ? await unpacker.unpack(name, createReadStream(name), createGunzip())
      : packed;
    const array = await arrayIn(file, options, unpacker);
    isNumpy &&= !isMat(file);
    if (array) arrays.push(array);
    else texts.push(new TextFile(file, options.encoding));
  }
  if (arrays.length > 0 && texts.length > 0)
    throw invalid(`${arrays[0].name} is an array and ${texts[0].name} is text; name files of one kind`);
  const source = arrays.length > 0 ? arraySource(arrays, options.axes, isNumpy) : await textSource(texts, options);
  if (names.length > 1) source.notes.add(`${names.length} files`);
  return source;
}
