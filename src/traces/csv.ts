import { CsvError, parse } from 'csv-parse';
import type { Gain } from '../api/schemas/requests.js';
import { invalid, shown } from '../model/errors.js';
import { type CsvLayout, splitFields } from './csv-header.js';
import { NumberReader } from './numbers.js';
import type { TextFile } from './text-file.js';
import { byName, type TraceSlot } from './trace.js';

/** A smaller file is read whole, so that its rows may come in any order. A larger one streams, slot by slot. */
const SORTABLE_BYTES = 16 * 2 ** 20;

interface Row {
  place: string;
  slot: number;
  user: string;
  /** By subcarrier. */
  gains: [number, Gain][];
}

interface Gathered {
  place: string;
  users: Map<string, Map<number, Gain>>;
}

async function* rowsOf(file: TextFile, layout: CsvLayout): AsyncGenerator<Row> {
  const { delimiter, headerLine, names } = layout;
  const sample = file.head
    .split(/\r\n|\n|\r/)
    .slice(headerLine, headerLine + 200)
    .flatMap((line) => {
      const fields = splitFields(line, delimiter);
      return layout.gains.map((i) => fields[i] ?? '');
    });
  const numbers = new NumberReader(sample, delimiter === ';');
  const width = Math.max(layout.slot, layout.user, layout.subcarrier ?? 0, ...layout.gains) + 1;
  const parser = parse({
    delimiter,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    trim: delimiter !== '\t',
    info: true,
  });
  file
    .stream()
    .on('error', (error) => parser.destroy(error))
    .pipe(parser);
  try {
    for await (const { record, info } of parser) {
      const fields = (record as string[]).map((field) => field.trim());
      const place = `${file.path} line ${info.lines}`;
      const isComment = fields[0].startsWith('#') && fields.length < width;
      if (
        info.lines <= headerLine ||
        isComment ||
        fields.every((field) => field === '') ||
        fields.every((field, i) => field === names[i])
      )
        continue;
      if (fields.length < width || fields.slice(names.length).some((field) => field !== '')) {
        throw invalid(
          `${place} has ${fields.length} fields, the header has ${names.length}; with decimal commas, part the fields by semicolons`,
        );
      }
      if (fields[layout.user].includes('\ufffd'))
        throw invalid(`${place}: the user's name is not valid UTF-8; save the file in one encoding`);
      const read = (i: number): number | null => numbers.read(fields[i], `${place}, column ${shown(names[i])}`);
      const label = (i: number): number => read(i) ?? missing(place, names[i]);
      const values = layout.gains.map(read);
      const single: Gain =
        values.length === 2 && !values.includes(null)
          ? (values as [number, number])
          : values.length === 1
            ? values[0]
            : null;
      const gains: Row['gains'] =
        layout.subcarrier === undefined ? values.map((gain, n) => [n, gain]) : [[label(layout.subcarrier), single]];
      yield { place, slot: label(layout.slot), user: fields[layout.user] || missing(place, names[layout.user]), gains };
    }
  } catch (error) {
    throw error instanceof CsvError ? invalid(`${file.path}: ${error.message}`) : error;
  }
}

function missing(place: string, name: string): never {
  throw invalid(`${place}: the column ${shown(name)} is empty; fill it in on every row`);
}

/** Reads wide or long CSV. Each distinct slot value is the next slot, and users are put in order of name. */
export async function* readCsv(file: TextFile, layout: CsvLayout): AsyncGenerator<TraceSlot> {
  const gathered = new Map<number, Gathered>();
  let subcarriers: number[] | undefined;
  let latest = -Infinity;

  function* flush(): Generator<TraceSlot> {
    const slots = [...gathered].sort(([a], [b]) => a - b);
    gathered.clear();
    for (const [i, [slot, { place, users }]] of slots.entries()) {
      subcarriers ??= [...new Set([...users.values()].flatMap((row) => [...row.keys()]))].sort((a, b) => a - b);
      const columns = subcarriers;
      const rows = [...users].sort(([a], [b]) => byName(a, b));
      const gains = rows.map(([id, row]) => {
        if (row.size === columns.length && columns.every((n) => row.has(n)))
          return columns.map((n) => row.get(n) ?? null);
        throw invalid(
          `${place}: in slot ${slot}, user ${shown(id)} lacks some of the trace's ${columns.length} subcarriers, or has others; for no report, keep the row and leave its gain empty`,
        );
      });
      yield {
        gains,
        gainUnit: layout.gainUnit,
        users: rows.map(([id]) => ({ id })),
        place,
        progress: (file.progress * (i + 1)) / slots.length,
      };
    }
  }

  for await (const { place, slot, user, gains } of rowsOf(file, layout)) {
    if (file.size > SORTABLE_BYTES && slot !== latest) {
      if (slot < latest)
        throw invalid(
          `${place}: slot ${slot} comes after slot ${latest}; a file over 16 MiB is streamed, so sort it by slot`,
        );
      yield* flush();
      latest = slot;
    }
    const entry: Gathered = gathered.get(slot) ?? { place, users: new Map() };
    const row = entry.users.get(user) ?? new Map<number, Gain>();
    if (row.has(gains[0][0]))
      throw invalid(
        `${place} repeats an earlier row for slot ${slot} and user ${shown(user)}; keep one, or number the slots without wrapping`,
      );
    for (const [n, gain] of gains) row.set(n, gain);
    entry.users.set(user, row);
    gathered.set(slot, entry);
  }
  yield* flush();
}
