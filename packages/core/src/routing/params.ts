type Values = readonly (string | undefined)[]

/** Makes an object of parameters from their values. */
export type ParamsFactory = (values: Values) => Record<string, string | undefined>

const factories = new Map<string, ParamsFactory>()

/**
 * A factory for the `wanted` among `names`. It is generated, as find-my-way's are, because an object literal is
 * several times faster than adding keys in a loop. Routes with the same names share one.
 */
export function paramsFactory(names: readonly string[], wanted: readonly string[] = names): ParamsFactory {
  const fields = wanted.map((name) => `${JSON.stringify(name)}: values[${names.indexOf(name)}]`).join(', ')
  let factory = factories.get(fields)
  if (factory === undefined) {
    // oxlint-disable-next-line typescript/no-implied-eval -- the source holds only quoted names and numbers
    factory = new Function('values', `return { ${fields} }`) as ParamsFactory
    factories.set(fields, factory)
  }
  return factory
}
