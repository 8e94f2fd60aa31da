// Reads Liquid's templates through our folders, decoding and cache.
import { resolve, sep } from 'node:path'
import type * as LiquidJs from 'liquidjs'
import { atLine, located } from '../failure.js'
import type { Frame } from '../frame.js'
import { merge } from '../merge.js'
import type { TemplateFile } from '../template-file.js'
import { branchOfCurrentRun, RUN, runOf, type Steps } from './liquid-run.js'
import { findIn, type EngineOptions } from './peer.js'

export type Module = typeof LiquidJs
type Kind = 'partials' | 'layouts'

export interface Parsed {
  readonly templates: LiquidJs.Template[]
  /** Whether it is a layout of Liquid's kind, which shows the page through blocks, and not by printing `content`. */
  readonly isNativeLayout: boolean
  /** Whether all its blocks are Liquid's and have names, so that it has no place for a page's other text. */
  readonly showsOnlyBlocks: boolean
  readonly blocks: ReadonlySet<string>
  readonly usesSuper: boolean
  /** Whether it may hand its variables to one of our partials or layouts. */
  readonly passesData: boolean
}

export class LiquidFiles {
  readonly #module: Module
  readonly #engine: LiquidJs.Liquid
  readonly #standInToken: LiquidJs.Token
  /** Those that Liquid's own options name. */
  readonly #folders: Readonly<Record<Kind, readonly string[]>>

  constructor(module: Module, engine: LiquidJs.Liquid, options: EngineOptions) {
    const foldersOf = (kind: Kind): string[] => [(options[kind] ?? []) as string[]].flat().map((path) => resolve(path))
    this.#module = module
    this.#standInToken = engine.parse('include')[0]!.token
    this.#engine = engine
    this.#folders = { partials: foldersOf('partials'), layouts: foldersOf('layouts') }

    // Its `fs` option would not know which render is asking, and so in which folders to look.
    engine._parsePartialFile = (name, _, from) => this.#include('partials', name, from)
    engine._parseLayoutFile = (name, _, from) => this.#include('layouts', name, from)
    engine._parseFile = (name, _sync, _type, from) => this.#include('partials', name, from)
  }

  load(frame: Frame, kind: Kind, name: string, from = frame.file.path): TemplateFile {
    const folders = this.#folders[kind]
    const isForFolders = !/^\.\.?\//.test(name) || folders.some((folder) => from.startsWith(folder + sep))
    return (isForFolders ? findIn(folders, frame, name, from) : undefined) ?? frame.load(name, from)
  }

  readonly parse = (source: string, path: string): Parsed => {
    const { Tokenizer, TypeGuards } = this.#module
    const { options } = this.#engine
    try {
      const templates = this.#engine.parse(source, path)
      const tokens = new Tokenizer(source, options.operators).readTopLevelTokens(options)
      const tags = tokens.filter(TypeGuards.isTagToken)
      const outputs = tokens.filter(TypeGuards.isOutputToken).map(({ content }) => content.trim())
      const printsContent = outputs.some(
        (text) => /^content\b/.test(text) && (!options.outputEscape || /\|\s*raw$/.test(text)),
      )
      const has = (name: string): boolean => tags.some((tag) => tag.name === name)
      const blocks = new Set(
        tags.filter(({ name }) => name === 'block').map(({ args }) => args.trim().replace(/['"]/g, '')),
      )
      const isNativeLayout = blocks.has('') || ((has('block') || has('layout')) && !printsContent && !has('partial'))
      return {
        templates,
        isNativeLayout,
        showsOnlyBlocks:
          isNativeLayout && has('block') && tags.every(({ name, args }) => name !== 'block' || /^\s*\w/.test(args)),
        blocks,
        passesData: has('partial') || has('layout'),
        usesSuper: outputs.some((text) => text.startsWith('block.super')),
      }
    } catch (error) {
      throw failureOf(error, path)
    }
  };

  /** A stand-in for the file's templates. It finds them once it is rendered, since only the context knows the folders. */
  // oxlint-disable-next-line require-yield -- Liquid expects a generator.
  *#include(kind: Kind, name: string, from: string | undefined): Generator<never, LiquidJs.Template[]> {
    const branch = branchOfCurrentRun()
    const render = (context: LiquidJs.Context, emitter: LiquidJs.Emitter): Steps => {
      if (branch !== undefined && !(RUN in context.globals)) context.globals = merge(context.globals, { [RUN]: branch })
      return this.#renderInFrame(kind, name, from, context, emitter)
    }
    return [{ token: this.#standInToken, render }]
  }

  *#renderInFrame(
    kind: Kind,
    name: string,
    from: string | undefined,
    context: LiquidJs.Context,
    emitter: LiquidJs.Emitter,
  ): Steps {
    const run = runOf(context)
    const outer = run.frame
    try {
      const file = this.load(outer, kind, name, from)
      const { templates, passesData } = file.compiledBy(this.parse)
      const frame = (run.frame = outer.enter(file, passesData ? context.getAll() : undefined))
      emitter.write(yield frame.finish((yield this.#engine.renderer.renderTemplates(templates, context)) as string))
    } catch (error) {
      const path = from ?? outer.file.path
      throw located(failureOf(error, path, run.frame), path)
    } finally {
      run.frame = outer
    }
  }
}

/** Takes an error out of Liquid's wrapper, and gives it the place that the wrapper names. */
export function failureOf(error: unknown, path: string, frame?: Frame): unknown {
  const { token, originalError, message } = Object(error) as Partial<LiquidJs.LiquidError>
  if (typeof token?.getPosition !== 'function') return error
  const inner =
    originalError ?? new SyntaxError(message?.replace(/(?:, file:.*)?, line:\d+, col:\d+$/, ''), { cause: error })
  return located(atLine(inner, token.getPosition()[0]), token.file ?? pathOf(token.input, frame) ?? path)
}

/** The token of an expression knows its template's text, but not its file. */
function pathOf(source: string, frame: Frame | undefined): string | undefined {
  return frame && (frame.file.source === source ? frame.file.path : pathOf(source, frame.outer))
}
