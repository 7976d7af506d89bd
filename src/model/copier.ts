/**
 * A shallow copy for objects with just the fields of `sample`. It is written out field by field, since on Node 20 a
 * spread of an object that holds fractions takes several times as long.
 */
export function copierOf<T extends object>(sample: T): (from: T) => T {
  const fields = Object.keys(sample).map((key) => `${JSON.stringify(key)}: from[${JSON.stringify(key)}]`);
  return new Function('from', `return { ${fields.join(', ')} };`) as (from: T) => T;
}
