import { exchangeOf } from './exchange-key.js'

/** What the session and views plugins put on the request, and `ctx` shows under the same name. */
export const PLUGIN_PROPERTIES: readonly string[] = ['session', 'view']

/** Where no plugin provides the name, it is a method like any other: one that users may map or register. */
export function definePluginProperty(prototype: object, name: string, method: unknown): void {
  Object.defineProperty(prototype, name, {
    configurable: true,
    get(this: unknown): unknown {
      const { request } = exchangeOf(this)
      return name in request ? Reflect.get(request, name) : method
    },
  })
}
