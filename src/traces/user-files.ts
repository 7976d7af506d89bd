import { invalid } from '../model/errors.js';
import { looksNumeric, NumberReader } from './numbers.js';
import type { TextFile } from './text-file.js';
import type { TraceSlot } from './trace.js';

async function* reportsOf(file: TextFile): AsyncGenerator<{ gains: (number | null)[]; place: string }> {
  const numbers = new NumberReader(file.head.split(/\s+/), false);
  let started = false;
  for await (const { text, place } of file.lines()) {
    const fields = text.split(/\s+/);
    // A title or a header: mostly words, starting with one, and above the first report.
    if (
      !started &&
      !looksNumeric(fields[0]) &&
      /[a-df-z]/i.test(fields[0]) &&
      fields.filter(looksNumeric).length <= fields.length / 2
    )
      continue;
    started = true;
    yield { gains: fields.map((field) => numbers.read(field, place)), place };
  }
}

/** One file per user: a line per slot, with a value per subcarrier, parted by white space. */
export async function* readUserFiles(files: readonly TextFile[]): AsyncGenerator<TraceSlot> {
  const readers = files.map(reportsOf);
  let first: { count: number; place: string } | undefined;
  for (let slot = 0; ; slot++) {
    const reports = (await Promise.all(readers.map((reader) => reader.next()))).map(({ done, value }) =>
      done ? undefined : value,
    );
    const going = reports.find((report) => report !== undefined);
    if (!going) return;
    const gains = reports.map((report, k) => {
      if (!report)
        throw invalid(
          `${files[k].path} ends after ${slot} slots, but ${going.place} has more; cut the files to one length, or pass --windows`,
        );
      first ??= { count: report.gains.length, place: report.place };
      if (report.gains.length !== first.count)
        throw invalid(
          `${report.place} has ${report.gains.length} values, ${first.place} has ${first.count}; write NaN for no report`,
        );
      return report.gains;
    });
    yield { gains, place: `${going.place} (a row of gains is a file, in order)`, progress: files[0].progress };
  }
}
