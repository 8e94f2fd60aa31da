// The types of the values that a route's schemas describe, from Standard Schema or from Fastify's type provider.
import type { IfStrict } from './extension-types.js'

type StandardType<Schema, Side extends 'input' | 'output'> = Schema extends {
  readonly '~standard': { readonly types?: infer Types }
}
  ? NonNullable<Types>[Side & keyof NonNullable<Types>]
  : unknown

type ProvidedType<Schema, Provider, Role> = (Provider & { schema: Schema })[Role & keyof Provider]

/** A body or a response may have a schema for each content type. */
type EachContentType<Schema> = Schema extends { readonly content: infer Content }
  ? Content[keyof Content] extends { readonly schema: infer One }
    ? One
    : unknown
  : Schema

type Validated<Schema, Provider> = Schema extends { readonly '~standard': unknown }
  ? StandardType<Schema, 'output'>
  : ProvidedType<Schema, Provider, 'validator'>

/** One part of the request, as its schema leaves it. */
export type InputOf<Schemas, Part extends string, Provider> = Schemas extends { readonly [Name in Part]: infer Schema }
  ? Validated<EachContentType<Schema>, Provider>
  : unknown

/** A provider comes with its own serializer, so its word goes first. */
type Serializable<Schema, Provider> = Schema extends unknown
  ? unknown extends ProvidedType<Schema, Provider, 'serializer'>
    ? StandardType<Schema, 'input'>
    : ProvidedType<Schema, Provider, 'serializer'>
  : never

/** Sending changes nothing, so a readonly list will do. */
type Sendable<Value> = Value extends string | number | boolean | bigint | Date | Uint8Array
  ? Value
  : Value extends readonly (infer Item)[]
    ? Item[] extends Value
      ? readonly Sendable<Item>[]
      : Readonly<Value>
    : Value extends object
      ? { [Name in keyof Value]: Sendable<Value[Name]> }
      : Value

/** What may be sent, by status. Only strict types hold a route to it. */
export type ResponsesOf<Schemas, Provider> = IfStrict<
  Schemas extends { readonly response: infer ByStatus }
    ? {
        [Status in keyof ByStatus as Lowercase<`${Status & (string | number)}`>]: Sendable<
          Serializable<EachContentType<ByStatus[Status]>, Provider>
        >
      }
    : unknown,
  unknown
>

/** What may be sent with a status, chosen as Fastify chooses the schema. */
export type ResponseOf<Responses, Status extends number = number> = number extends Status
  ? [Extract<keyof Responses, `2${string}` | 'default'>] extends [never]
    ? unknown
    : Responses[keyof Responses]
  : `${Status}` extends keyof Responses
    ? Responses[`${Status}`]
    : ClassOf<`${Status}`> extends infer Class extends keyof Responses
      ? Responses[Class]
      : Responses extends { default: infer Otherwise }
        ? Otherwise
        : unknown

type ClassOf<Status> = Status extends `${infer Digit}${string}` ? `${Digit}xx` : never
