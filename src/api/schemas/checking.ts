import { z } from 'zod';
import { grouped, invalid, shown } from '../../model/errors.js';
import { listOf } from '../../model/vectors.js';

function editDistance(a: string, b: string): number {
  let row = listOf(b.length + 1, (j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (a[i] === b[j] ? 0 : 1)));
    row = next;
  }
  return row[b.length];
}

/** The known name that a word is nearest to, if any is near enough to be what was meant. */
export function nearest(word: string, known: readonly string[], maxDistance?: number): string | undefined {
  const typed = word
    .slice(0, 64)
    .toLowerCase()
    .replace(maxDistance ? /^$/ : /[_ -]/g, '');
  const scored = known.map((name) => {
    const lower = name.toLowerCase();
    const distance = editDistance(typed, lower);
    // "power" means powerBudget, though other names are fewer edits away.
    const isPart =
      !maxDistance && ((typed.length > 2 && lower.includes(typed)) || (lower.length > 4 && typed.includes(lower)));
    return {
      name,
      distance: isPart ? Math.min(distance, 1.5) : distance,
      limit: isPart ? 1.5 : (maxDistance ?? Math.min(typed.length, name.length) / 3),
    };
  });
  return scored.filter(({ distance, limit }) => distance <= limit).sort((a, b) => a.distance - b.distance)[0]?.name;
}

/** What 3GPP and other schedulers call our fields. */
const OTHER_NAMES: Record<string, RegExp> = {
  guaranteedKbps: /^(gf?br|minrate)/i,
  ecn: /^(l4s|ect)/i,
  limitKbps: /^(mf?br|ambr|maxbitrate)/i,
  maxKbps: /^maxrate/i,
  flows: /^(bearers|lcs|drbs)/i,
  layers: /^(rank|ri$)/i,
  retransmit: /^(harq|retx)/i,
  delayBudgetMs: /^(pdb|packetdelay|deadline|5qi|qci)/i,
  headOfLineMs: /^hol/i,
  backlogBits: /^(buffer|queue|bsr)/i,
  id: /^(rnti|imsi|ue|name)/i,
  slice: /^s_?nssai/i,
  gains: /^(h|channel|csi|cqi|sinr)$/i,
};

function cureFor(key: string, known: readonly string[]): string {
  const meant = known.find((name) => OTHER_NAMES[name]?.test(key)) ?? nearest(key, known);
  return meant ? `did you mean "${meant}"?` : `its fields are ${known.join(', ')}`;
}

/**
 * An object that refuses an unknown field and suggests the nearest known one. `hints` are for fields that belong
 * elsewhere.
 */
export function fields<Shape extends z.ZodRawShape>(
  shape: Shape,
  hints: Record<string, string> = {},
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) => {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const [key] = issue.keys;
      return `has no field ${shown(key)}; ${Object.hasOwn(hints, key) ? hints[key] : cureFor(key, Object.keys(shape))}`;
    },
  }) as z.ZodObject<Shape, z.core.$strict>;
}

/** A list, or its one element as MATLAB and Octave write it. Its length is checked before its elements are. */
export function list<Item extends z.ZodType>(
  item: Item,
  maxLength: number,
): z.ZodType<z.output<Item>[], z.input<Item>[]> {
  return z.preprocess((value: unknown, context) => {
    if (value === undefined) return value;
    const items = ArrayBuffer.isView(value)
      ? Array.from(value as Float64Array)
      : Array.isArray(value)
        ? value
        : [value];
    if (items.length > maxLength)
      context.addIssue({
        code: 'custom',
        message: `has ${grouped(items.length)} values; the limit is ${grouped(maxLength)}`,
      });
    return items.length > maxLength ? z.NEVER : items;
  }, z.array(item)) as z.ZodType<z.output<Item>[], z.input<Item>[]>;
}

export const flag = z.boolean();

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

const TYPE_NAMES: Record<string, string> = {
  int: 'a whole number',
  object: 'an object',
  array: 'an array',
  tuple: 'an array',
  record: 'an object',
  boolean: 'true or false',
};

function bound(limit: number | bigint): string {
  return Number.isInteger(limit) && Number(limit) < 1e15 ? grouped(Number(limit)) : String(limit);
}

function describe(issue: z.core.$ZodIssue, root: string, outer: PropertyKey[]): string {
  const path = [...outer, ...issue.path];
  const place =
    path.reduce<string>(
      (text, key) => (typeof key === 'number' ? `${text}[${key}]` : text ? `${text}.${String(key)}` : String(key)),
      root,
    ) || 'the body';
  const got = issue.input === undefined ? `${place} is missing` : `${place} is ${shown(issue.input)}`;
  switch (issue.code) {
    case 'invalid_type': {
      const type =
        issue.expected === 'number' ? 'a finite number' : (TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`);
      return `${got}; it must be ${type}${issue.input === null ? ' (NaN and None are read as null; for the default, leave the field out)' : ''}`;
    }
    case 'too_big':
      if (typeof issue.input === 'number') return `${got}; it must be at most ${bound(issue.maximum)}`;
      return `${place} is too long; the limit is ${bound(issue.maximum)} ${issue.origin === 'string' ? 'characters' : 'values'}`;
    case 'too_small':
      if (typeof issue.input === 'number')
        return `${got}; it must be ${issue.inclusive ? 'at least' : 'above'} ${bound(issue.minimum)}`;
      return `${place} is too short; it needs at least ${bound(issue.minimum)} ${issue.origin === 'string' ? 'character' : 'value'}${issue.minimum === 1 ? '' : 's'}`;
    case 'invalid_value':
      return `${got}; it must be one of ${issue.values.join(', ')}`;
    case 'invalid_union': {
      // The branch that accepts the value's type has the useful complaint.
      const branch = issue.errors.find(([first]) => first.code !== 'invalid_type' || first.path.length > 0);
      return branch ? describe(branch[0], root, path) : `${place} ${issue.message}`;
    }
    default:
      return `${place} ${issue.message}`;
  }
}

const compiled = new WeakMap<z.ZodType, z.ZodType>();

/** The value as the schema reads it, or a refusal that names the first fault. */
export function check<Schema extends z.ZodType>(schema: Schema, value: unknown, root: string = ''): z.output<Schema> {
  if (!compiled.has(schema)) compiled.set(schema, z.compile(schema));
  const result = (compiled.get(schema) as Schema).safeParse(value);
  if (result.success) return result.data;
  // Only now, since asking for the input slows every parse.
  const { issues } = schema.safeParse(value, { reportInput: true }).error ?? result.error;
  // A misspelt field also shows as a missing one.
  throw invalid(describe(issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0], root, []));
}
