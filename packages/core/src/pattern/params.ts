/** Parameters by name, when the pattern is not known. */
export type Params = Readonly<Record<string, string | undefined>>

/**
 * A pattern's parameters by name.
 *
 * @example
 * type Archive = ParamsOf<'/blog/@year(/@month)'> // { year: string; month: string | undefined }
 */
export type ParamsOf<Pattern extends string> = string extends Pattern
  ? Params
  : { readonly [Found in Scan<Pattern>[number] as Found[0]]: Found[1] }

/** A pattern's parameters in order, as a handler receives them. */
export type ArgumentsOf<Pattern extends string> = string extends Pattern ? string[] : Values<Scan<Pattern>>

type UrlValue = string | number | bigint | boolean

/** The values that make a URL of a pattern. One in an optional part may be left out, and so may a wildcard's, `*`. */
export type UrlParamsOf<Pattern extends string> = Flatten<
  { readonly [Found in Scan<Pattern>[number] as undefined extends Found[1] ? never : Found[0]]: UrlValue } & {
    readonly [Name in OptionalNames<Scan<Pattern>[number]> | WildcardIn<Pattern>]?: UrlValue | null | undefined
  }
>

type OptionalNames<Found> = Found extends Parameter ? (undefined extends Found[1] ? Found[0] : never) : never

type WildcardIn<Pattern> = Pattern extends `*${string}` | `${string}${'/' | ' '}*${string}` ? '*' : never

type Flatten<Parts> = { [Name in keyof Parts]: Parts[Name] } & {}

type Parameter = [name: string, value: string | undefined]

type Values<List extends Parameter[]> = { [Index in keyof List]: List[Index][1] }

/** Walks the pattern a character at a time. `Depth` has an item for each open optional part. */
type Scan<
  Text extends string,
  Depth extends 0[] = [],
  Found extends Parameter[] = [],
> = Text extends `${string}@${string}`
  ? Text extends `${infer Char}${infer Rest}`
    ? Char extends '\\' | '['
      ? Scan<SkipQuoted<Char, Rest>, Depth, Found>
      : Char extends '('
        ? Scan<Rest, [...Depth, 0], Found>
        : Char extends ')'
          ? Scan<Rest, Pop<Depth>, Found>
          : Char extends '@'
            ? ReadName<Rest> extends [infer Name extends string, infer After extends string]
              ? Scan<SkipExpression<After>, Depth, Name extends '' ? Found : [...Found, [Name, ValueAt<Depth, After>]]>
              : never
            : Scan<Rest, Depth, Found>
    : Found
  : Found

type ValueAt<Depth, After> = Depth extends []
  ? After extends `?${string}`
    ? string | undefined
    : string
  : string | undefined

type Pop<Depth extends 0[]> = Depth extends [0, ...infer Outer extends 0[]] ? Outer : []

type Characters<Text extends string, Found = never> = Text extends `${infer Char}${infer Rest}`
  ? Characters<Rest, Found | Char>
  : Found

type WordCharacter = Characters<'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_'>

type ReadName<
  Text extends string,
  Name extends string = '',
> = Text extends `${infer Char extends WordCharacter}${infer Rest}` ? ReadName<Rest, `${Name}${Char}`> : [Name, Text]

type SkipOne<Text extends string> = Text extends `${infer _}${infer Rest}` ? Rest : ''

type SkipQuoted<Opener, Text extends string> = Opener extends '[' ? SkipClass<Text> : SkipOne<Text>

type SkipClass<Text extends string> = Text extends `${infer Char}${infer Rest}`
  ? Char extends ']'
    ? Rest
    : SkipClass<Char extends '\\' ? SkipOne<Rest> : Rest>
  : ''

/** A bare expression needs no skipping: it holds no bracket and no parameter outside its classes and escapes. */
type SkipExpression<Text extends string> = Text extends `:(${infer Rest}` ? SkipBrackets<Rest, [0]> : Text

type SkipBrackets<Text extends string, Depth extends 0[]> = Depth extends []
  ? Text
  : Text extends `${infer Char}${infer Rest}`
    ? Char extends '\\' | '['
      ? SkipBrackets<SkipQuoted<Char, Rest>, Depth>
      : SkipBrackets<Rest, Char extends '(' ? [...Depth, 0] : Char extends ')' ? Pop<Depth> : Depth>
    : ''
