/** Answers that fit an OpenAPI 3.0 description. `resolve` follows a `$ref`. */
const BLANKS = { string: 'x', integer: 1, number: 1, boolean: false, array: [], object: {} };
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

export function schemasOf(resolve) {
  const validators = new Map();

  /** As JSON Schema, in which `nullable` is an alternative. */
  function validatorOf(node) {
    const given = resolve(node);
    if (!validators.has(given)) {
      const { type, required, enum: values, nullable, properties, items } = given;
      const schema = JSON.parse(JSON.stringify({ type, required, enum: values }));
      if (properties) schema.properties = mapValues(properties, validatorOf);
      if (items) schema.items = validatorOf(items);
      if (given.allOf) schema.allOf = given.allOf.map(validatorOf);
      // The alternatives of a oneOf overlap, but for its discriminator.
      if (given.anyOf ?? given.oneOf) schema.anyOf = (given.anyOf ?? given.oneOf).map(validatorOf);
      validators.set(given, nullable ? { anyOf: [{ type: 'null' }, schema] } : schema);
    }
    return validators.get(given);
  }

  /**
   * An example, with the required fields that it lacks. The form `least` has no other fields, and `nulls` has null
   * wherever that is allowed.
   */
  function instanceOf(node, example, form) {
    const schema = resolve(node);
    const { type, nullable, required = [], properties, items } = schema;
    if (nullable && (form === 'nulls' || example === null)) return null;
    if (schema.allOf) return Object.assign({}, ...schema.allOf.map((part) => instanceOf(part, example, form)));
    const alternatives = schema.oneOf ?? schema.anyOf;
    if (alternatives && !properties) return instanceOf(alternatives[0], example, form);
    const fits = example !== null && typeof example === typeof BLANKS[type];
    const value = fits || !type ? example : BLANKS[type];
    if (schema.enum) return schema.enum.includes(value) ? value : schema.enum[0];
    if (items) return value.map((each) => instanceOf(items, each, form));
    if (!properties) return value ?? {};
    const isKept = (key) => required.includes(key) || (form !== 'least' && key in (value ?? {}));
    const keys = [...new Set([...Object.keys(properties).filter(isKept), ...required])];
    return Object.fromEntries(keys.map((key) => [key, instanceOf(properties[key] ?? {}, value?.[key], form)]));
  }

  return { validatorOf, instanceOf };
}
