export const pages = ['home', 'shop/list', 'shop/bare', 'slow']

export const files = {
  layout: `<title>{% block title %}Site{% endblock %}</title>
{% render 'parts/nav', active: active %}
<main data-summary="{{ content }}">{% block %}Empty{% endblock %}</main>
{% block foot %}Foot {{ assigned }} {% block legal %}Legal{% endblock %}{% endblock %}`,
  'shop/section': `{% layout '../layout', active: 'shop' %}{% block title %}Shop - {{ block.super }}{% endblock %}
{% block %}<section>{% block inner %}{% render './row' %}{% endblock %}</section>{% endblock %}`,
  'parts/card': `<div>{% block title %}Untitled{% endblock %}: {% block %}{% endblock %}</div>`,
  'parts/nav': `<nav>{{ active }} [{{ email }}] {{ year }}</nav>`,
  'parts/user': `{% layout './card' %}{% if user.email %}{% block title %}{{ user.email }}{% endblock %}{% endif %}{{ forloop.index }} {{ user.name }}`,
  'parts/tree': `{% block label %}{{ node.name }}{% endblock %}({% render './tree' for node.children as node %})`,
  'parts/badge': `<b>{{ title }} {{ label }}</b>{% assign leaked = 'yes' %}`,
  'parts/stop': `{% if n == 2 %}{% break %}{% endif %}{{ n }}`,
  'parts/legal.html': `<small>{{ quote }}</small>`,
  'parts/empty': '',
  stamp: `Stamp {% include 'parts/legal.html' %}`,
  tag: `#{{ tag }}`,
  'shop/row': `the row in the shop`,
  row: `the row at the root`,
  home: `{% layout 'layout.liquid', active: kind %}{% assign assigned = 'in the page' %}
{% block title %}{{ title }} - {{ block.super }} {{ content }}{% endblock %}
{% block 'legal' %}Quoted{% endblock %}{% block unused %}never{% endblock %}
{% render 'parts/user' for users as user %}
{% render 'parts/user' with users[0] as user %} {% render 'tag' with kind %} {% include 'tag' with title %}
{% render 'parts/tree', node: tree %}
{% render 'parts/badge', label: quote %} [{{ leaked }}] {% include "parts/{{ kind }}", label: 1 %} [{{ leaked }}]
{% assign name = 'parts/legal.html' %}{% include name %}{% render 'parts/empty' %}
{% for n in (1..3) %}{% include 'parts/stop' %}{% endfor %}
{% capture kept %}{% render 'row' %}{% endcapture %}{{ kept | upcase }} {% increment count %}{% increment count %}
{% liquid
  render 'tag', tag: 'in liquid'
%}
{{ json }} {{ csrf }} {{ tree | json }} {{ title | json }} {{ title | raw }} {% stamp %}`,
  'shop/list': `{% layout './section' %}{% block title %}List - {{ block.super }}{% endblock %}
{% block %}{% render 'row' %}, {% render './row' %}{% endblock %}`,
  'shop/bare': `{% layout none %}{% block label %}Own{% endblock %} {% include 'parts/tree', node: tree %}`,
  slow: `{% layout 'layout' %}{% block title %}{{ promised.name }}{% endblock %}
{% for user in promised.users %}{% render 'tag', tag: user.name %}{{ user.name | slowly }}{% endfor %}`,
}

export const options = { globals: { year: 2026 } }

export function setup(liquid) {
  liquid.registerFilter('slowly', async (value) => value)
  liquid.registerTag('stamp', {
    render: async (context) => liquid.renderFile('stamp', { quote: context.getSync(['quote']) }),
  })
}
