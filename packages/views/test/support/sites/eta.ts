export const pages = ['home', 'shop/list', 'shop/nested', 'slow', 'code', 'named']

export const files = {
  'layouts/base': `<!doctype html>
<title><%~ block('title', () => { %>Site<% }) %></title>
<%~ include('../parts/nav', { active: it.active ?? 'none' }) %>
<main data-summary="<%= it.content %>"><%~ it.body %></main>
<%~ block('side') %>|<%~ block('foot', () => { %>Default <%= it.email %><% }) %>
`,
  'layouts/section': `<% layout('./base', { active: 'section' }) %>
<% block('foot', () => { %>Section foot<% }) %>
<section><%~ it.body %></section>
`,
  'layouts/card': `<div><%~ block('title', () => { %>Untitled<% }) %>: <%~ it.body %></div>`,
  'layouts/slow': `<%~ await blockAsync('title', async () => { %><%= await it.later('unused') %><% }) %>
<%~ await blockAsync('side', async () => { %><%= await it.later('<side>') %><% }) %>[<%~ it.body %>]`,
  'parts/nav': `<nav class="<%= it.active %>"><%~ block('menu', () => { %>No menu<% }) %></nav>\n`,
  'parts/user': `<% layout('/layouts/card') %><% if (it.user.email) block('title', () => { %><%= it.user.email %><% }) %><%= it.user.name %>`,
  'parts/tree': `<%~ block('label', () => { %><%= it.node.name %><% }) %>(<% for (const node of it.node.children) { %><%~ include('./tree', { node }) %><% } %>)`,
  'parts/badge': `<b><%= it.title %></b><% it.title = 'changed' %>`,
  'parts/slow': `<%= await it.later(it.title) %>`,
  'parts/legal.html': `<small><%= it.quote %></small>`,
  home: `<% layout('./layouts/base') %>
<% block('title', () => { %>First<% }) %>
<% block('title', () => { %>Home: <%= it.title %><% }) %>
<% block('menu', () => { %>Menu<% }) %>
<%~ block('side', () => { %>Side<% }) %>
<%~ include('parts/' + it.kind) %> <%= it.title %> <%= it.body %>
<% it.users.forEach((user) => { %><%~ include('parts/user', { user }) %><% }) %>
<%~ include('parts/tree', { node: it.tree }) %>
<%~ include('parts/legal.html') %>
`,
  'shop/list': `<% layout('../layouts/base', { active: 'shop' }) %>
<% for (const user of it.users) { %>
  <%~ include('./row', { user }) %><%~ include('cell', { user }) %><%~ include('/row') %>
  <%~ block('unused', () => { %>never<% }) %>
<% } %>
`,
  'shop/row': `<tr><%= it.user.name %></tr>`,
  'shop/cell': `<td><%= it.user.tags.join() %></td>`,
  row: 'the row at the root',
  'shop/nested': `<% layout('../layouts/section') %><% block('title', () => { %>Nested<% }) %><% block('foot', () => { %>Page foot<% }) %>Text`,
  slow: `<% layout('layouts/slow') %><% await blockAsync('title', async () => { %><%= await it.later('<slow>') %><% }) %>
<% const part = await captureAsync(async () => { %><%~ await includeAsync('parts/slow') %><% }) %>
<%~ part %><%~ part %><%~ await includeAsync('parts/badge').then((text) => text.toUpperCase()) %>`,
  code: `<% /* await nothing, it's a comment */ %>
<% const twice = capture(() => { %><u><%= it.quote %></u><% }) %><%~ twice + twice %>
<% if (it.users.length > 5) %><%= it.email %>.
<% if (it.users.length > 5) %>many<% else %>few
<% for (const user of it.users) %><%= user.name %>
<% if (!it.kind) %><% [1, 2].forEach((n) => output(n)) %>
<% for (sloppyIndex = 0; sloppyIndex < 2; sloppyIndex++) { output('<' + sloppyIndex + '>') } %>
<% for (const user of it.users) { %><%~ block('each', () => { %><%= user.name %><% }) %><% } %>
<%= 'Orders await you' %> <%= /await/.test(\`\${it.kind} await\`) %> <%= it.json %> <%= typeof partial %> <%= typeof getUrl %>
<% switch (it.kind) { %><% case 'badge': %>yes<% break; default: %>no<% } %>
  <%_ const { name } = it.tree _%>
  <%= name -%>
<%~ it.users.map((user) => { return capture(() => { %>[<%= user.name %>]<% }) }).join('') %>`,
  named: `<% layout('@frame') %><%~ include('@greeting', { name: 'Kim' }) %><%# a note %><%* kind %>`,
}

export const options = { customTags: { '#': () => '', '*': (key, data) => data[key.trim()] } }

export function setup(eta) {
  eta.loadTemplate('@greeting', 'Hello, <%= it.name %>')
  eta.loadTemplate('@frame', '{<%~ it.body %>}')
}
