/** New for each render, since templates may change it. Some names are also those of helpers, or hold the page. */
export const siteData = () => ({
  title: 'Tea & <cake>',
  email: 'viewer@example.com',
  content: '<i>content</i>',
  body: '<i>body</i>',
  json: 'j',
  csrf: 'c',
  quote: `"a" 'b' \`c\` = d \\ é 🛫`,
  kind: 'badge',
  users: [
    { name: 'Ann <a>', email: 'ann@example.com', tags: ['red', 'blue'] },
    { name: 'Bo', tags: [] },
  ],
  tree: {
    name: 'root',
    children: [
      { name: 'a', children: [{ name: 'a1', children: [] }] },
      { name: 'b', children: [] },
    ],
  },
  later: async (value) => value,
})
