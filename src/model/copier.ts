/**
 * A shallow copy with just the fields of `sample`, in its order. It is written out field by field, since on Node 20 a
 * spread of an object that holds fractions takes several times as long.
 */
export function copierOf<T extends object>(sample: T): (from: T) => T {
  const fields = Object.keys(sample).map((key) => `${JSON.stringify(key)}: from[${JSON.stringify(key)}]`);
  const source = `return { ${fields.join(', ')} };`;
  // V8 boxes a field that has held only numbers anew in each copy. Once it has held anything else, copies share the box.
  new Function('from', source)({});
  // With another source, or the two functions would share what V8 has learned of their arguments.
  return new Function('from', `${source} `) as (from: T) => T;
}
