export const pages = ['home', 'shop/list']

export const files = {
  'parts/head': `<title><%= title %></title><%- include('./nav', { active: locals.active || 'none' }) %>\n`,
  'parts/nav': `<nav class="<%= active %>"><%= typeof user %></nav>`,
  'parts/tree': `<%= node.name %>(<% node.children.forEach(function (node) { %><%- include('tree', { node }) %><% }) %>)`,
  'parts/badge': `<b><%= title %></b><% title = 'changed' %>`,
  'parts/legal.html': `<small><%= quote %></small>`,
  'parts/style.css': `p { color: red }`,
  'parts/empty': '',
  layout: `<main><%- slot %></main>`,
  home: `<%- include('parts/head') -%>
<%# a comment %><%% literal %%>
<%- include('parts/' + kind) %> <%= title %>
<%- include('parts/tree.ejs', { node: tree }) %>
<%- include('parts/legal.html') %><style><%- include('parts/style.css') %></style><%- include('parts/empty') %>
<%= json %> <%= csrf %> <%= typeof layout %> <%= typeof block %> <%= locals.partial %> <%= null %> <%- undefined %> <%= 0 %>
    <%_ const getUrl = (name) => '/' + name _%>
<%= getUrl('own') %> <% locals.added = 'added' %><%= added %>
<% function row(user) { %><li><%= user.name %></li><% } %><% users.forEach(row) %>
<%- include('layout', { slot: include('parts/badge') }) %>`,
  'shop/list': `<%- include('../parts/head', { active: 'shop' }) %>
<% for (var user of users) { -%>
  <%- include('./row', { user }) %><%- include('cell', { user }) %><%- include('/row') %><%- include('parts/nav', { active: 1 }) %>
<% } -%>`,
  'shop/row': `<tr><%= user.name %></tr>`,
  'shop/cell': `<td><%= user.tags %></td>`,
  row: 'the row at the root',
}

/** Each needs options of its own. */
export const variants = [
  [
    {
      strict: true,
      localsName: 'it',
      destructuredLocals: ['title'],
      outputFunctionName: 'echo',
      context: { at: 'this' },
    },
    {
      'a/page': `<%= title %> <%= this.at %> <% echo('<hr>') %><%- include('./part', { n: 1 }) %>`,
      'a/part': '<%= it.n %><%= typeof n %>',
    },
  ],
  [
    { async: true },
    {
      page: `<%= await later(title) %><%- await include('slow') %><%- await include('quick').then((text) => text + text) %>`,
      slow: `<%- await include('quick') %><%= await later(kind) %>`,
      quick: '<%= email %>',
    },
  ],
  [
    { openDelimiter: '[', closeDelimiter: ']', delimiter: '?', rmWhitespace: true, escape: (text) => `(${text})` },
    { page: `  [?= title ?]\n\n  [?- include('part') ?]`, part: ' [?= kind ?] ' },
  ],
] as const
