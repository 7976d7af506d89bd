import { parse } from 'csv-parse/sync';
import { invalid, shown } from '../model/errors.js';
import type { GainUnit } from '../model/gains.js';
import type { TextFile } from './text-file.js';

/**
 * Which field is which. A long file has a subcarrier field and one gain (or re, im); a wide one has a gain per
 * subcarrier.
 */
export interface CsvLayout {
  delimiter: string;
  headerLine: number;
  names: string[];
  slot: number;
  user: number;
  subcarrier?: number;
  gains: number[];
  gainUnit?: GainUnit;
}

const SLOT = /^(slot|t|tti|subframe)(id|index|number)?$/;
const TIME = /^time(s|ms|stamp)?$/;
const USER = /^(user|ue|k|rnti|imsi)(id|index|name)?$/;
const SUBCARRIER = /^(subcarrier|sc|n|rb|prb|rbg|subband)(id|index)?$/;
const GAIN_NAMES = new Map<string, GainUnit | undefined>([
  ['gain', undefined],
  ['value', undefined],
  ['h2', 'linear'],
  ['gaindb', 'db'],
  ['sinrdb', 'sinr-db'],
  ['snrdb', 'sinr-db'],
  ['amplitude', 'amplitude'],
  ['cqi', 'cqi'],
]);
const HEADER_LINES = 50;

const plain = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, '');

export function splitFields(line: string, delimiter: string): string[] {
  const [fields = []] = parse(line, {
    delimiter,
    relax_quotes: true,
    skip_records_with_error: true,
    trim: delimiter !== '\t',
  });
  return fields.map((field) => field.trim());
}

function layoutOf(names: string[], place: string): Omit<CsvLayout, 'delimiter' | 'headerLine'> | undefined {
  const all = (matches: (name: string) => boolean): number[] =>
    names.flatMap((name, i) => (matches(plain(name)) ? [i] : []));
  const one = (matches: (name: string) => boolean): number | undefined => {
    const [first, second] = all(matches);
    if (second !== undefined)
      throw invalid(
        `${place}: the columns ${shown(names[first])} and ${shown(names[second])} could mean the same; remove one`,
      );
    return first;
  };
  const named = (pattern: RegExp): number | undefined => one((name) => pattern.test(name));
  const [slot, user] = [named(SLOT) ?? named(TIME), named(USER)];
  if (slot === undefined || user === undefined) return undefined;
  const subcarrier = named(SUBCARRIER);
  if (subcarrier !== undefined) {
    const [re, im, gain] = [named(/^(re|real)$/), named(/^(im|imag)$/), one((name) => GAIN_NAMES.has(name))];
    if (gain !== undefined)
      return { names, slot, user, subcarrier, gains: [gain], gainUnit: GAIN_NAMES.get(plain(names[gain])) };
    if (re !== undefined && im !== undefined)
      return { names, slot, user, subcarrier, gains: [re, im], gainUnit: 'complex' };
    throw invalid(
      `${place}: no column holds the gain; name it gain, gain_db, sinr_db, amplitude or cqi, or name two re and im`,
    );
  }
  // A column with no number in its name is a remark, a margin, or pandas's index.
  const gains = all((name) => /\d/.test(name) && !/^unnamed/.test(name));
  const partsOf = (i: number): RegExpExecArray | null => /^([a-z]*)(\d+)([a-z]*)$/.exec(plain(names[i]));
  const stemOf = (i: number): string | undefined => partsOf(i)?.[1].concat(partsOf(i)?.[3] ?? '');
  const odd = gains.find(
    (i) =>
      stemOf(i) === undefined || stemOf(i) !== stemOf(gains[0]) || gains.some((j) => j < i && names[j] === names[i]),
  );
  if (odd !== undefined || gains.length === 0) {
    throw invalid(
      `${place}: ${odd === undefined ? 'no column holds a gain' : `the column ${shown(names[odd])} is not one of a numbered series`}; name the gains sc0, sc1, …, or add a subcarrier column`,
    );
  }
  gains.sort((a, b) => Number(partsOf(a)?.[2]) - Number(partsOf(b)?.[2]));
  return { names, slot, user, gains, gainUnit: GAIN_NAMES.get(stemOf(gains[0]) ?? '') };
}

/** Finds the header below any title, and the delimiter with it. */
export function findLayout({ head, path }: TextFile): CsvLayout | undefined {
  for (const [i, line] of head.split(/\r\n|\n|\r/, HEADER_LINES).entries()) {
    for (const delimiter of [',', ';', '\t', '|']) {
      const names = splitFields(line, delimiter);
      const layout = names.length > 2 ? layoutOf(names, `${path} line ${i + 1}`) : undefined;
      if (layout) return { ...layout, delimiter, headerLine: i + 1 };
    }
  }
  return undefined;
}
