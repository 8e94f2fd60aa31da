export const pages = ['home', 'profile', 'shop/list']

export const files = {
  'layouts/main': `<title>{{title}}</title>
<meta content="{{content}}">
{{> nav}}
<main>{{{body}}}</main>`,
  'partials/nav': `<nav>{{@root.title}}</nav>`,
  'partials/user': `[{{@index}} {{name}} {{email}} {{@root.email}}{{#each tags}}{{> shared/tag}}{{/each}}]`,
  'partials/shared/tag': `<{{@../index}}.{{@index}} {{this}}{{#if @last}}!{{/if}}>`,
  'partials/badge': `<b>{{label}} {{title}}</b>`,
  'partials/tree': `{{name}}({{#each children}}{{> tree}}{{/each}})`,
  'partials/box': `<div>{{> @partial-block}}</div>`,
  'partials/outer-box': `{{#> box}}<p>{{> @partial-block}}</p>{{/box}}`,
  'partials/frame': `{{#> head}}Default head{{/head}}|{{> main}}`,
  'partials/lines': `one\ntwo`,
  home: `{{#each users}}{{> user}}{{/each}}
{{> badge label=quote}} {{> badge tree label="own context"}} {{> (lookup . 'kind') label='dynamic'}} {{> (pick) }}
{{> tree tree}}
{{#> box}}{{title}}{{/box}} {{#> outer-box}}deep{{/outer-box}} {{#> absent}}fallback{{/absent}}
{{#each users as |person|}}{{#> box}}{{person.name}} {{../kind}}{{/box}}{{/each}}
{{#*inline "local"}}inline {{name}}{{/inline}}{{#each users}}{{> local}}{{/each}}
{{#> frame}}{{#*inline "main"}}Main {{> "shared/tag" kind}}{{/inline}}{{/frame}}
<pre>
    {{> lines}}
</pre>
{{> registered}} {{~> nav ~}} {{shout title}} {{json}} {{csrf}} [{{layout}}{{partial}}] {{#block}}no{{else}}none{{/block}} {{#json}}{{this}}{{/json}}.`,
  profile: `{{#each users}}{{> profile}}{{/each}}`,
  'partials/profile': `A partial with the name of its page: {{name}}`,
  'shop/list': `{{#with tree}}{{> tree}}{{/with}} {{{body}}}`,
}

export const helpers = { shout: (text) => text.toUpperCase(), pick: () => 'nav' }

export function setup(handlebars) {
  handlebars.registerPartial('registered', 'registered {{> nav}}')
}
