import { z } from 'zod';
import { MAX_FLOWS } from '../../model/bearers.js';
import { newSpec } from '../../model/config.js';
import { isRecord } from '../schemas/checking.js';
import { MAX_ROWS } from '../schemas/config.js';
import { FLOW_FIELDS, MAX_ACKS, MAX_FRAMES, MAX_ID_LENGTH, USER_FIELDS } from '../schemas/users.js';

/** What its schema would make of a value, or undefined to leave it to the schema. */
type Reader = (value: unknown) => unknown;

function numberReader({ minValue, maxValue, isInt }: z.ZodNumber): Reader {
  const [low, high] = [minValue ?? Infinity, maxValue ?? -Infinity];
  return (value) =>
    typeof value === 'number' && value >= low && value <= high && Number.isFinite(value) && (!isInt || value % 1 === 0)
      ? value
      : undefined;
}

const readFlag: Reader = (value) => (typeof value === 'boolean' ? value : undefined);

const readId: Reader = (value) =>
  Number.isSafeInteger(value) || (typeof value === 'string' && value.length > 0 && value.length <= MAX_ID_LENGTH)
    ? value
    : undefined;

function listReader(item: Reader, maxLength: number): Reader {
  return (value) => {
    if (!Array.isArray(value) || value.length > maxLength) return undefined;
    const items: unknown[] = [];
    for (let i = 0; i < value.length; i++) {
      items.push(item(value[i]));
      if (items[i] === undefined) return undefined;
    }
    return items;
  };
}

/**
 * Reads a record into one with all the fields of `NO_SPEC`. A field with no quicker reader is checked by its own schema
 * alone. The loop is written out as a switch, so that each field has its own store and its own call, which V8 inlines.
 */
function recordReader(shape: Record<string, z.ZodType>, known: Record<string, Reader>): Reader {
  const readers = Object.entries(shape).map(([name, field]): Reader => {
    const schema = (field instanceof z.ZodOptional ? field.unwrap() : field) as z.ZodType;
    const isClosed =
      schema instanceof z.ZodNumber && [schema.minValue, schema.maxValue].every((end) => schema.safeParse(end).success);
    const usual: Reader = isClosed ? numberReader(schema) : (value) => schema.safeParse(value).data;
    return known[name] ?? (schema instanceof z.ZodBoolean ? readFlag : usual);
  });
  const cases = Object.keys(shape).map(
    (name, i) => `case '${name}': read = spec.${name} = given === undefined ? undefined : read${i}(given); break;`,
  );
  const source = `return (value) => {
    if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return;
    const spec = newSpec();
    for (const name in value) {
      const given = value[name];
      let read;
      switch (name) { ${cases.join(' ')} default: return; }
      if (read === undefined && given !== undefined) return;
    }
    return spec;
  };`;
  return new Function('newSpec', ...readers.map((_, i) => `read${i}`), source)(newSpec, ...readers);
}

const [readBits, readAge] = [FLOW_FIELDS.backlogBits, FLOW_FIELDS.headOfLineMs].map((field) =>
  numberReader(field.unwrap()),
);
// Frames are only read, so they need no copy.
const readFrame: Reader = (frame) =>
  Array.isArray(frame) && frame.length === 2 && readBits(frame[0]) !== undefined && readAge(frame[1]) !== undefined
    ? frame
    : undefined;
const OF_A_FLOW = { id: readId, frames: listReader(readFrame, MAX_FRAMES) };
const readFlow = recordReader(FLOW_FIELDS, OF_A_FLOW);
const readUser = recordReader(USER_FIELDS, {
  ...OF_A_FLOW,
  beam: readId,
  acks: listReader((ack) => (ack === 0 || ack === 1 ? ack === 1 : readFlag(ack)), MAX_ACKS),
  flows: listReader((flow) => (isRecord(flow) && flow.id !== undefined ? readFlow(flow) : undefined), MAX_FLOWS),
});

/**
 * A slot's users, read by the fields that they have and not by all that they may have, which would be a quarter of a slot
 * of calls. It takes only what the schema would take. Anything else is undefined, and the schema then names the fault.
 */
export const plainUsers: Reader = listReader((user) => readId(user) ?? readUser(user), MAX_ROWS);
