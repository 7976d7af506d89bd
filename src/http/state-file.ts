import { createReadStream } from 'node:fs';
import { open, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { readState } from '../api/bodies/state.js';
import { check, isRecord } from '../api/schemas/checking.js';
import { cellIdSchema } from '../api/schemas/requests.js';
import { savedCell } from '../cells/state/saved-cell.js';
import { shown } from '../model/errors.js';
import type { Services } from './services.js';

/** Of the file's own lines: a header, a line per cell, and a count. Each cell's state has its own format too. */
export const FILE_FORMAT = 1;
const KIND = 'slotwise cells';
/** Saving lets slots in this often. */
const TURN_MS = 0.5;

/** The cells on disk, so that a restart loses none of them. */
export class StateFile {
  private savedVersion = -1;
  private saving: Promise<void> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private readonly draft: string;

  constructor(
    private readonly path: string,
    private readonly services: Pick<Services, 'cells' | 'settings' | 'log'>,
  ) {
    this.draft = `${path}.tmp`;
  }

  /** Returns the number of cells. A missing file has none. Throws, and leaves the file alone, if any of it cannot be used. */
  async load(): Promise<number> {
    const { path, draft } = this;
    try {
      await (await open(draft, 'w', 0o600)).close();
      await rm(draft);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new Error(
        `cannot write beside the state file ${path} (${code}); make its folder, and let the service write there`,
      );
    }
    const stats = await stat(path).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));
    if (!stats) return 0;
    if (!stats.isFile()) throw new Error(`the state file ${path} is a folder or a device; name a file`);
    let [lines, hasEnded] = [0, false];
    try {
      for await (const line of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) {
        lines++;
        if (hasEnded) throw new Error('it comes after the last line');
        hasEnded = this.loadLine(JSON.parse(line), lines);
      }
      if (!hasEnded) throw new Error(lines === 0 ? 'the file is empty' : 'the file is cut off');
    } catch (error) {
      const cause =
        error instanceof SyntaxError ? 'it is not JSON' : (error as Error).message.replace(/; send a state .*/, '');
      throw new Error(
        `cannot load the state file ${path}, at line ${lines}: ${cause}. It is left as it is. Restore a copy of it, or move it away to start with no cells`,
      );
    }
    return lines - 2;
  }

  /** Returns whether it is the last. */
  private loadLine(line: unknown, number: number): boolean {
    const { cells, settings } = this.services;
    if (!isRecord(line) || (number === 1 && line.kind !== KIND)) throw new Error('Slotwise did not write it');
    if (number === 1 && line.format !== FILE_FORMAT)
      throw new Error(
        `its format is ${shown(line.format)}, and this release reads format ${FILE_FORMAT}; use the release that wrote it, or a later one`,
      );
    if (number === 1) return false;
    if ('cells' in line && line.cells !== number - 2)
      throw new Error(`it counts ${shown(line.cells)} cells, and ${number - 2} came before it`);
    if ('cells' in line) return true;
    const id = String(check(cellIdSchema, line.id, 'id'));
    if (cells.store.find(id)) throw new Error(`cell ${shown(id)} comes twice`);
    cells.place(id, readState(line.state, settings));
    return false;
  }

  /** Saves at this interval, until `close`. A save that fails is logged, and the last good file stays. */
  keepSaving(everyMs: number): void {
    this.timer = setTimeout(async () => {
      await this.save().catch((err) => this.services.log.error({ err }, 'the state file could not be saved'));
      if (this.timer) this.keepSaving(everyMs);
    }, everyMs).unref();
  }

  close(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    return this.save();
  }

  /** After any save that is under way. */
  save(): Promise<void> {
    const write = (): Promise<void> => this.write();
    this.saving = this.saving.then(write, write);
    return this.saving;
  }

  /** Into a draft that is then renamed, so that the file is whole whenever the process dies. */
  private async write(): Promise<void> {
    const { store } = this.services.cells;
    const { version } = store;
    if (version === this.savedVersion) return;
    const file = await open(this.draft, 'w', 0o600);
    try {
      let [text, count, turnStart] = [`${JSON.stringify({ kind: KIND, format: FILE_FORMAT })}\n`, 0, performance.now()];
      for (const id of store.ids()) {
        const entry = store.find(id);
        if (!entry) continue;
        text += `${JSON.stringify({ id, state: savedCell({ cell: entry.cell, answers: entry.last }) })}\n`;
        count++;
        if (performance.now() - turnStart < TURN_MS) continue;
        await file.writeFile(text);
        [text, turnStart] = ['', performance.now()];
      }
      await file.writeFile(`${text}${JSON.stringify({ cells: count })}\n`);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(this.draft, this.path);
    this.savedVersion = version;
    // So that the rename outlasts a power cut. Not every system can sync a folder.
    const folder = await open(dirname(this.path), 'r').catch(() => undefined);
    await folder?.sync().catch(() => {});
    await folder?.close();
  }
}
