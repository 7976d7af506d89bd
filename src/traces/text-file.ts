import { isUtf8 } from 'node:buffer';
import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { encodingOf } from '../api/bodies/json.js';
import { invalid } from '../model/errors.js';

const HEAD_BYTES = 2 ** 17;

/** A text file in whatever encoding and line ends it was saved with, read as a stream. */
export class TextFile {
  readonly size: number;
  /** Its start, for telling its format. */
  readonly head: string;
  private readonly encoding: string;
  private bytesRead = 0;

  constructor(readonly path: string) {
    const descriptor = openSync(path, 'r');
    const buffer = Buffer.alloc(HEAD_BYTES);
    const bytes = buffer.subarray(0, readSync(descriptor, buffer));
    this.size = fstatSync(descriptor).size;
    closeSync(descriptor);
    this.encoding = encodingOf(bytes);
    // Only names can hold such bytes, and any one-byte code page keeps different names different. A file that is partly
    // UTF-8 stays so, and its damaged names are refused.
    const hasUtf8 = /[\xc2-\xf4][\x80-\xbf]/.test(bytes.toString('latin1'));
    if (this.encoding === 'utf-8' && !isUtf8(bytes) && !hasUtf8) this.encoding = 'windows-1252';
    this.head = new TextDecoder(this.encoding).decode(bytes);
    if (this.head.includes('\0')) throw invalid(`${path} is not text or .npy; save it as CSV, JSON Lines or .npy`);
  }

  get progress(): number {
    return this.bytesRead / this.size;
  }

  private async *chunks(): AsyncGenerator<string> {
    const decoder = new TextDecoder(this.encoding);
    for await (const chunk of createReadStream(this.path)) {
      this.bytesRead += chunk.length;
      yield decoder.decode(chunk, { stream: true });
    }
    yield decoder.decode();
  }

  stream(): Readable {
    return Readable.from(this.chunks(), { highWaterMark: 1 });
  }

  /** The lines that are neither blank nor comments, trimmed, with their numbers. */
  async *lines(): AsyncGenerator<{ text: string; place: string }> {
    let number = 0;
    for await (const line of createInterface({ input: this.stream(), crlfDelay: Infinity })) {
      number++;
      const text = line.trim();
      if (text !== '' && !/^[#%]/.test(text)) yield { text, place: `${this.path} line ${number}` };
    }
  }
}
