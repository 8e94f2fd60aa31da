// Strict types check each action of a resource's controller against its route.
import type { IfStrict } from '../context/extension-types.js'
import type { ContextFor, MiddlewareIn, ResultFor, SchemaIn, VariablesOf } from '../context/route-types.js'
import type { ResourceAction } from './resource.js'
import type { HandlerOf, Joined, MethodOf, MisfitOf, ParametersOf } from './route-signatures.js'

type Listed<Options, List extends string, Otherwise> = Options extends {
  readonly [Name in List]: readonly (infer Action)[]
}
  ? Action
  : Otherwise

type OptionsOf<Options, Action extends string> = Options extends {
  readonly actions: { readonly [Name in Action]: infer Own }
}
  ? Own
  : unknown

type ActionHandler<Pattern extends string, Own, Provider, Variables> = HandlerOf<
  ContextFor<Pattern, SchemaIn<Own>, Provider, VariablesOf<MiddlewareIn<Own>, Variables>>,
  ParametersOf<Pattern>,
  ResultFor<SchemaIn<Own>, Provider>
>

type Misfits<Action, Controller, Path extends string, Options, Provider, Variables> = Action extends ResourceAction
  ? MisfitOf<
      MethodOf<Controller, Action>,
      Action,
      ActionHandler<
        Action extends 'index' | 'create' | 'store' ? Path : Joined<Path, '/@id'>,
        OptionsOf<Options, Action>,
        Provider,
        VariablesOf<MiddlewareIn<Options>, Variables>
      >
    >
  : never

type ActionsOf<Options> = Exclude<Listed<Options, 'only', ResourceAction>, Listed<Options, 'except', never>>

/** The controller, or else a sentence on what is wrong with it, for the compiler to quote. */
export type CheckedController<Controller, Path extends string, Options, Provider, Variables> = [
  IfStrict<Misfits<ActionsOf<Options>, Controller, Path, Options, Provider, Variables>, never>,
] extends [never]
  ? Controller
  : NoInfer<Misfits<ActionsOf<Options>, Controller, Path, Options, Provider, Variables>>
