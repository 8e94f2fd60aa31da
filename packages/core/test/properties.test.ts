import t from 'tap'
import { build, server } from './support/app.ts'
import { seeded } from './support/random.ts'

const WORDS = ['a', 'b', 'ab', 'A', 'é', '1', '12', 'a-b', 'a.b', 'a-1.b', 'v1', 'x%2Fy', '-', '']
const METHODS = ['GET', 'POST', 'PUT']

/** A random pattern, written twice: in Flight's syntax, and as the regular expression that it means. */
function randomPattern(random) {
  let count = 0
  const param = (expression?, meaning = expression) => {
    const name = `p${count++}`
    return [`@${name}${expression ? `:${expression}` : ''}`, `(?<${name}>${meaning ?? '[^/]+'})`]
  }
  const text = (word) => [word, word.replaceAll('.', '\\.')]
  const join = (...parts) => [parts.map((part) => part[0]).join(''), parts.map((part) => part[1]).join('')]
  const optional = ([written, meaning]) => [`(${written})`, `(?:${meaning})?`]

  const segments = [
    () => text(random.pick(['a', 'b', 'ab', 'É', '1', 'a-b', 'a.b'])),
    () => text(random.pick(['a', 'b'])),
    () => param(),
    () => param(),
    () => param(random.pick(['[0-9]+', '[a-z]{1,2}', 'a|b', '.+', '[a-z]*', '(a|ab)+', '[^/]+?', 'v1'])),
    () => join(param(), text(random.pick(['-', '.'])), param()),
    () => join(param(), text('-'), param(), text('.'), param()),
    () => join(text('v'), param('[0-9]+')),
    () => join(param(), text('.b')),
    () => join(param(), optional(join(text('.'), param()))),
    () => ['[0-9]+', '[0-9]+'],
    () => ['(a|b)', '(?:a|b)?'],
    () => ['ab?', 'ab?'],
  ]
  const part = (depth) => {
    if (random.chance(0.12)) return ['/*', '(?:/?|/.*?)']
    const segment = join(text('/'), random.pick(segments)())
    if (depth > 1 || !random.chance(0.25)) return segment
    return optional(random.chance(0.4) ? join(segment, part(depth + 1)) : segment)
  }
  const [written, meaning] = join(...random.list(1, 3, () => part(0)))
  return { written, regex: (flags) => new RegExp(`^${meaning}/?$`, flags) }
}

function randomPath(random) {
  // Long segments take the matcher that is built for hostile paths.
  const word = () => (random.chance(0.08) ? random.pick(['a-b.', 'ab', '1']).repeat(15) : random.pick(WORDS))
  return `/${random.pick(WORDS.slice(0, -1))}${random.list(0, 3, () => `/${word()}`).join('')}${random.pick(['', '', '/', '//'])}`
}

function scan(routes, method, url, flags) {
  const path = url.replaceAll('%2F', '\0').replace(/\/+$/, '/')
  const hits: any[] = []
  let known = false
  for (const [index, route] of routes.entries()) {
    const found = route.regex(flags).exec(path)
    known ||= found !== null
    if (found === null || (route.method !== '' && route.method !== method)) continue
    const values = Object.values<string | undefined>(found.groups ?? {})
    hits.push([index, ...values.map((value) => value?.replaceAll('\0', '/'))])
    if (!route.passes) return { status: 200, hits }
  }
  return { status: known && hits.length === 0 ? 405 : 404, hits }
}

t.test('the server agrees with a plain first-match scan on random tables', async (t) => {
  const random = seeded(20260101)
  const statuses = { 200: 0, 404: 0, 405: 0 }
  for (let table = 0; table < 120; table++) {
    const caseSensitive = table % 4 === 3
    const app = await build(t, { caseSensitive }, { logger: false })
    let hits: any[] = []
    const routes = random.list(2, 12, (index) => {
      const route = { ...randomPattern(random), method: random.pick(['', ...METHODS]), passes: random.chance(0.3) }
      // A route with options of its own is reached by another way after a pass.
      app.flight.route(`${route.method} ${route.written}`, random.chance(0.2) ? { config: {} } : {}, (_, ...values) => {
        hits.push([index, ...values])
        return route.passes || 'ok'
      })
      return route
    })

    const actual: any[] = []
    const expected: any[] = []
    for (let request = 0; request < 60; request++) {
      const method = random.pick(METHODS)
      const url = randomPath(random)
      hits = []
      const { statusCode } = await app.inject({ method, url })
      statuses[statusCode]++
      actual.push({ method, url, status: statusCode, hits })
      expected.push({ method, url, ...scan(routes, method, url, caseSensitive ? 'su' : 'isu') })
    }
    t.strictSame(actual, expected, routes.map(({ method, written }) => `${method} ${written}`).join(', '))
  }
  t.ok(Math.min(...Object.values(statuses)) > 500, 'every kind of answer was tried often')
})

t.test('between native and Flight routes, the first segment in which they differ decides', async (t) => {
  const random = seeded(8)
  const wins = { native: 0, flight: 0, contested: 0 }
  // An empty string stands for a parameter.
  const randomRoute = () => random.list(1, 3, () => random.pick(['a', 'b', 'B', 'é', '', '']))
  const written = (route, mark) => route.map((word, depth) => `/${word || `${mark}p${depth}`}`).join('')
  const fits = (route, words) =>
    route.length === words.length &&
    route.every((word, depth) => word === '' || word.toLowerCase() === words[depth].toLowerCase())
  const ranks = (route) => route.map((word) => (word === '' ? 1 : 0)).join('')

  for (let table = 0; table < 60; table++) {
    const app = await build(t, {}, { logger: false })
    const natives = new Map(random.list(1, 5, randomRoute).map((route) => [written(route, ':'), route]))
    const flights = random.list(1, 5, randomRoute)
    const plain = server(t, { logger: false })
    for (const url of natives.keys()) for (const host of [app, plain]) host.get(url, () => url)
    for (const route of flights) app.flight.get(written(route, '@'), () => 'flight')

    const actual: any[] = []
    const expected: any[] = []
    for (let request = 0; request < 30; request++) {
      const words = random.list(1, 3, () => random.pick(['a', 'b', 'B', 'é']))
      const url = encodeURI(`/${words.join('/')}`)
      const { body } = await plain.inject(url)
      const native = natives.get(body)
      const rivals = flights.filter((route) => fits(route, words))
      if (native === undefined && rivals.length === 0) continue
      const taken = rivals.some((route) => native === undefined || ranks(route) < ranks(native))
      wins[taken ? 'flight' : 'native']++
      if (taken && native) wins.contested++
      actual.push([url, (await app.inject(url)).body])
      expected.push([url, taken ? 'flight' : body])
    }
    t.strictSame(actual, expected, [...natives.keys(), ...flights.map((route) => written(route, '@'))].join(' '))
  }
  t.ok(Math.min(...Object.values(wins)) > 20, 'each outcome was tried often')
})

t.test('getUrl and matching undo each other', async (t) => {
  const random = seeded(7)
  const CHARACTERS = Array.from('abcXYZ019 -_.~/?#%&+=:;@!*()[]\\"<>\n\u017Fé€🛫')
  const anyText = () => `x${random.list(0, 8, () => random.pick(CHARACTERS)).join('')}`
  const digits = () => String(random.int(100000))
  const forms = [
    (name) => [`/@${name}`, anyText],
    (name) => [`/@${name}:[0-9]+`, digits],
    (name) => [`/é ${name}~@${name}.json`, anyText],
    (name) => [`/v@${name}:([0-9]+)px`, digits],
    (name) => [`/@${name}:(en|fr)`, () => random.pick(['en', 'fr'])],
  ]

  const app = await build(t, {}, { logger: false })
  const routes = random.list(150, 150, (index) => {
    const parts = random.list(1, 4, (at) => [`p${at}`, ...random.pick(forms)(`p${at}`)])
    if (random.chance(0.3)) parts.push(['rest', '/@rest:.+', anyText])
    const required = random.int(parts.length + 1)
    const pattern = parts.map(([, written], at) => (at < required ? written : `(${written}`)).join('')
    app.flight.get(`/r${index}${pattern}${')'.repeat(parts.length - required)}`, { alias: `r${index}` }, (ctx) => ({
      params: ctx.params,
      again: ctx.getUrl(`r${index}`),
    }))
    return { alias: `r${index}`, parts, required }
  })

  const actual: any[] = []
  const expected: any[] = []
  for (let round = 0; round < 1500; round++) {
    const { alias, parts, required } = random.pick(routes)
    const given = parts.slice(0, required + random.int(parts.length - required + 1))
    const params = Object.fromEntries(given.map(([name, , value]) => [name, value()]))
    // A client removes the segments "." and ".." before it sends a URL.
    if (/\/\.\.?(?:\/|$)/.test(params.rest ?? '')) continue
    const url = app.flight.getUrl(alias, params)
    actual.push((await app.inject(url)).json())
    expected.push({ params, again: url })
  }
  t.ok(actual.length > 1400)
  t.strictSame(actual, expected)
})
