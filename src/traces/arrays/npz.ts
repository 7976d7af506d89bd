import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { promisify } from 'node:util';
import yauzl from 'yauzl';
import { invalid, Refusal } from '../../model/errors.js';
import type { NamedFile, Unpacker } from '../unpack.js';
import { chosenArray, MAX_ARRAYS } from './choice.js';
import { openNpy } from './npy.js';
import type { NumberArray } from './stored-array.js';

export const ZIP_MAGIC = 'PK\x03\x04';

/** False for the scalars and the text that are often saved beside a channel. */
async function holdsNumbers(member: Readable): Promise<boolean> {
  let header = '';
  for await (const chunk of member) {
    header += chunk.toString('latin1', 0, 1024);
    if (header.length >= 1024) break;
  }
  return !/'descr': *'.[USb]\d|'shape': *\((1,? *)*\)/.test(header.split('}')[0]);
}

export async function openNpz(file: NamedFile, column: string | undefined, unpacker: Unpacker): Promise<NumberArray> {
  let zip: yauzl.ZipFile | undefined;
  try {
    zip = await promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open)(file.path, { autoClose: false });
    if (zip.entryCount > MAX_ARRAYS)
      throw invalid(`${file.name} has ${zip.entryCount} members; the limit is ${MAX_ARRAYS}`);
    const members: { variable: string; entry: yauzl.Entry }[] = [];
    zip.on('entry', (entry: yauzl.Entry) => {
      if (entry.fileName.endsWith('.npy')) members.push({ variable: entry.fileName.slice(0, -4), entry });
    });
    await once(zip, 'end');
    const streamOf = promisify<yauzl.Entry, Readable>(zip.openReadStream.bind(zip));
    const arrays: typeof members = [];
    for (const member of members) if (await holdsNumbers(await streamOf(member.entry))) arrays.push(member);
    const { variable, entry } = chosenArray(file.name, arrays, column);
    return openNpy(await unpacker.unpack(file.name, await streamOf(entry)), variable);
  } catch (error) {
    throw error instanceof Refusal
      ? error
      : invalid(`${file.name} is not a whole .npz file: ${(error as Error).message}`);
  } finally {
    zip?.close();
  }
}
