import { invalid, shown } from '../../model/errors.js';
import { sum } from '../../model/vectors.js';
import type { Source, TraceOptions, TraceSlot, TraceUnit } from '../trace.js';
import { isOneClock, merged, type Span, spansOf } from './clocks.js';
import { type Columns, columnsOf } from './columns.js';
import { type Report, reportsOf } from './reports.js';
import { bySlot, byTime, type Gathered, inOrder, matrixMaker, sideBySide, usualStep, withEveryone } from './slots.js';
import type { Table } from './table.js';

/** Less than this in all is read whole, so that rows may come in any order. */
const SORTABLE_BYTES = 16 * 2 ** 20;

/** A SINR below 0 can only be in dB. Otherwise a bare one could be either. */
function sinrUnit(tables: readonly Table[], columns: readonly Columns[], given: TraceUnit | undefined): TraceUnit {
  if (given === 'db' || given === 'linear') return given === 'db' ? 'sinr-db' : 'sinr';
  const hasNegative = tables.some(({ sample }, i) =>
    sample.some((fields) => columns[i].gains.some((at) => /^[-−][\d.,]*[1-9]/.test(fields[at] ?? ''))),
  );
  if (given || hasNegative) return given ?? 'sinr-db';
  const [{ file, names }] = tables;
  throw invalid(
    `${file.name}: the column ${shown(names[columns[0].gains[0]])} could be in dB or linear; pass --gain-unit sinr-db or --gain-unit sinr`,
  );
}

/** One table of all users, or one for each. */
export async function tableSource(tables: readonly Table[], options: TraceOptions): Promise<Source> {
  const columns = tables.map(({ names, units, file, headerLine }) =>
    columnsOf(names, units, `${file.name} line ${headerLine}`, options),
  );
  const [first] = columns;
  const { names, file } = tables[0];
  const odd = columns.findIndex(({ unit, gains }) => unit !== first.unit || gains.length !== first.gains.length);
  if (odd >= 0)
    throw invalid(`${tables[odd].file.name} has other gains than ${file.name}; name one column of both by --column`);
  if (options.axes) throw invalid(`${file.name} has a header, which says what its columns are; leave --axes out`);
  const isSeveral = tables.length > 1;
  if (
    first.slot === undefined &&
    first.time === undefined &&
    (first.subcarrier !== undefined || (first.user !== undefined && !isSeveral))
  )
    throw invalid(`${file.name} has no column that says when each row is; name one slot or time`);
  const unit = first.unit === 'some sinr' ? sinrUnit(tables, columns, options.gainUnit) : first.unit;
  const isWideband = first.series !== 'subcarrier' && first.subcarrier === undefined;
  const isSortable = sum(tables.map((table) => table.file.size)) <= SORTABLE_BYTES;
  const reports = (i: number): AsyncGenerator<Report> =>
    inOrder(reportsOf(tables[i], columns[i], options, isSeveral), isSortable);
  const notes = new Set<string>();
  const isLog = first.time !== undefined && (isWideband || isSeveral || options.timeStep !== undefined);
  const step = isLog ? (options.timeStep ?? (await usualStep(reports(0)))) : 0;
  if (isLog)
    notes.add(
      `a slot for every ${Number(step.toPrecision(3))} of ${shown(names[first.time as number])}, with each user's latest report`,
    );
  const hasClock = isLog || (isSeveral && (first.slot ?? first.time) !== undefined);
  const spans = new Map<string, Span>();
  for (let i = 0; hasClock && i < tables.length; i++)
    for (const [user, span] of await spansOf(reportsOf(tables[i], columns[i], options, isSeveral)))
      spans.set(user, span);
  const isShared = isSeveral && hasClock && isOneClock(spans.values(), step);
  if (isSeveral && hasClock)
    notes.add(isShared ? 'the files are on one clock' : "the files' times do not overlap, so each starts at slot 0");
  if (first.series === 'user') notes.add('a column per user');
  if (first.direction !== undefined && !options.where?.length)
    notes.add(`the ${options.direction ?? 'downlink'}'s rows`);

  async function* slots(): AsyncGenerator<TraceSlot<TraceUnit>> {
    const matrixOf = matrixMaker();
    const gathered = (series: AsyncIterable<Report>): AsyncGenerator<Gathered> =>
      isLog ? byTime(series, step, spans, notes) : bySlot(series);
    const files = tables.map((_, i) => reports(i));
    const all = isShared
      ? withEveryone(gathered(merged(files)), [...spans.keys()])
      : sideBySide(files.map(gathered), notes);
    for await (const slot of all) {
      const { gains, ids } = matrixOf(slot);
      // A path may be too long for an id, and several files keep their order.
      yield {
        gains,
        gainUnit: unit,
        users: isSeveral ? undefined : ids.map((id) => ({ id })),
        place: slot.place,
        progress: file.progress,
      };
    }
  }
  const column =
    first.gains.length > 1
      ? `${names[first.gains[0]]} to ${names[first.gains[first.gains.length - 1]]}`
      : names[first.gains[0]];
  return { slots, column, isWideband, notes };
}
