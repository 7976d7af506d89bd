import { FLUSH_BYTES, MAX_LISTED } from './constants.js';
import { type JsonNumbers, jsonNumbers } from './numbers.js';

const [QUOTE, COMMA, COLON, OPEN_LIST, BACKSLASH, CLOSE_LIST, OPEN, CLOSE] = Buffer.from('",:[\\]{}');
/** A longer text is appended as a string, and not byte by byte. */
const MAX_COPIED = 128;

/** The same JSON in ASCII, so that it can be written to a socket as it is. */
export function inAscii(json: string): string {
  const ascii = json.replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  // V8 would go on holding it at two bytes a character, which is twice what the memory budget counts.
  return ascii.length === json.length ? json : Buffer.from(ascii, 'latin1').toString('latin1');
}

class Writer {
  private text = '';
  private at: number;

  constructor(
    private readonly numbers: JsonNumbers,
    private readonly numberLists: ReadonlySet<string>,
  ) {
    this.at = numbers.output;
  }

  /** All that has been written. */
  flush(): string {
    const { bytes, output } = this.numbers;
    this.text += bytes.toString('latin1', output, this.at);
    this.at = output;
    return this.text;
  }

  value(value: unknown): void {
    if (this.at > this.numbers.output + FLUSH_BYTES) this.flush();
    if (typeof value === 'number') this.wrote(this.numbers.writeNumber(this.at, value), value);
    else if (typeof value === 'boolean') this.ascii(value ? 'true' : 'false');
    else if (typeof value === 'string') this.string(value);
    else if (Array.isArray(value)) this.list(value);
    else if (typeof value === 'object' && value !== null) this.record(value as Record<string, unknown>);
    else this.ascii('null');
  }

  private byte(byte: number): void {
    this.numbers.bytes[this.at++] = byte;
  }

  private ascii(text: string): void {
    if (text.length > MAX_COPIED) this.text = this.flush() + text;
    else for (let i = 0; i < text.length; i++) this.byte(text.charCodeAt(i));
  }

  /** `end` is 0 for a value that was left to JSON.stringify. */
  private wrote(end: number, value: unknown): void {
    if (end > 0) this.at = end;
    else this.ascii(inAscii(JSON.stringify(value)));
  }

  private string(text: string): void {
    const { bytes } = this.numbers;
    let { at } = this;
    let isPlain = text.length <= MAX_COPIED;
    bytes[at++] = QUOTE;
    for (let i = 0; isPlain && i < text.length; i++) {
      const code = text.charCodeAt(i);
      isPlain = code >= 32 && code < 127 && code !== QUOTE && code !== BACKSLASH;
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.wrote(isPlain ? at : 0, text);
  }

  private list(items: readonly unknown[]): void {
    this.byte(OPEN_LIST);
    for (let i = 0; i < items.length; i++) {
      if (i > 0) this.byte(COMMA);
      this.value(items[i]);
    }
    this.byte(CLOSE_LIST);
  }

  private numberList(values: readonly number[]): void {
    const { list, writeList } = this.numbers;
    const fits = values.length > 0 && values.length <= MAX_LISTED;
    if (fits) list.set(values);
    this.wrote(fits ? writeList(this.at, values.length) : 0, values);
  }

  private record(record: Record<string, unknown>): void {
    let isFirst = true;
    this.byte(OPEN);
    for (const name in record) {
      const field = record[name];
      if (field === undefined) continue;
      if (!isFirst) this.byte(COMMA);
      isFirst = false;
      this.value(name);
      this.byte(COLON);
      if (Array.isArray(field) && this.numberLists.has(name)) this.numberList(field);
      else this.value(field);
    }
    this.byte(CLOSE);
  }
}

/**
 * What `inAscii(JSON.stringify(value))` gives for plain data, in about half the time when that is mostly fractions.
 * `numberLists` names the fields that hold only numbers, which are then written without a look at each.
 */
export function asciiJson(value: object, numberLists: ReadonlySet<string>): string {
  const numbers = jsonNumbers();
  if (!numbers) return inAscii(JSON.stringify(value));
  const writer = new Writer(numbers, numberLists);
  writer.value(value);
  return writer.flush();
}
