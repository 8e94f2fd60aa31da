export const pages = ['home', 'shop/list', 'shop/dynamic', 'plain', 'slow']

export const files = {
  layout: `{% import "macros/forms.njk" as shared %}<title>{% block title %}Site{% endblock %}</title>
{% include "parts/nav.njk" %}
{% block content %}Empty{% endblock %}
{% for user in users %}{% block item %}{{ user.name }}{% endblock %}{% endfor %}
{% block foot %}Foot {% block legal %}Legal{% endblock %}{% endblock %}`,
  'shop/section': `{% extends "../layout.njk" %}{% block title %}Shop - {{ super() }}{% endblock %}
{% block content %}<section>{% block inner %}{% include "./row.njk" %}{% endblock %}</section>{% endblock %}`,
  'macros/forms': `{% macro field(name, value='', type='text') %}<input type="{{ type }}" name="{{ name }}" value="{{ value }}">{{ email }}{% endmacro %}
{% macro panel(heading) %}<h2>{{ heading }}</h2>{{ caller() }}{% endmacro %}{% set version = 3 %}`,
  'parts/nav': `<nav>{{ title }} {{ active }}</nav>{% set leaked = 'no' %}`,
  'parts/user': `[{{ loop | dump }} {{ user.name }}]`,
  'parts/tree': `{{ node.name }}({% for node in node.children %}{% include "./tree.njk" %}{% endfor %})`,
  'parts/badge': `{% extends "./card.njk" %}{% block title %}{{ kind }}{% endblock %}`,
  'parts/card': `<div>{% block title %}{% endblock %}</div>`,
  'parts/legal.html': `<small>{{ quote }}</small>`,
  'parts/slow': `{{ title | slowly }}`,
  'shop/row': `the row in the shop`,
  row: `the row at the root`,
  home: `{% extends "layout.njk" %}
{% import "macros/forms.njk" as forms %}{% import "macros/forms.njk" as aware with context %}
{% from "macros/forms.njk" import field as input, panel %}{% set active = 'home' %}
{% block title %}{{ title }} - {{ super() }}{% endblock %}
{% block item %}<li>{{ super() }}</li>{% endblock %}
{% block content %}
{{ forms.field('q', quote) }} {{ aware.field('a') }} {{ input('p', type='password') }} {{ forms.version }} {{ shared.version }}
{% call panel(title) %}Inside {{ content }}{% endcall %}
{% for user in users %}{% include "parts/user.njk" %}{% endfor %}
{% for user in users %}{% for tag in user.tags %}{{ loop.index0 }}{% else %}none{% endfor %}{{ loop.last }}{% endfor %}
{% set node = tree %}{% include "parts/tree.njk" %}
{% include "parts/" + kind + ".njk" %}{% include "absent.njk" ignore missing %}{% include "parts/legal.html" %}
{% set captured %}{% include "row.njk" %}{% endset %}{{ captured | upper }} [{{ leaked }}]
{% filter upper %}{{ json }} {{ csrf }} [{{ layout }}{{ block }}]{% endfilter %} {{ year }} {% stamp %}
{% endblock %}`,
  'shop/list': `{% extends "./section.njk" %}{% block title %}List - {{ super() }}{% endblock %}
{% block inner %}{{ super() }}, {% include "row.njk" %}{% endblock %}{% block legal %}Ours{% endblock %}`,
  'shop/dynamic': `{% extends "layout.njk" if kind else "absent.njk" %}{% block content %}Dynamic{% endblock %}`,
  plain: `No parent: {% block content %}{{ title }}{% endblock %}`,
  slow: `{% extends "layout.njk" %}{% block content %}{{ kind | slowly }} {% include "parts/slow.njk" %}
{% asyncEach user in users %}{{ user.name | slowly }}{% endeach %}{% endblock %}`,
}

export function setup(environment) {
  environment.addGlobal('year', 2026)
  environment.addFilter('slowly', (value, done) => setImmediate(() => done(null, value)), true)
  environment.addExtension('Stamp', {
    tags: ['stamp'],
    parse(parser, nodes) {
      parser.advanceAfterBlockEnd(parser.nextToken().value)
      return new nodes.CallExtension(this, 'run')
    },
    run: ({ ctx }) => environment.render('parts/legal.html', ctx),
  })
}
