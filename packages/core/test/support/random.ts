/** A small seeded generator (Park and Miller's), so that a failing case comes back on every run. */
export function seeded(seed) {
  let state = seed
  const next = () => (state = (state * 48271) % 2147483647) / 2147483647
  const int = (below) => Math.floor(next() * below)
  const pick = (items) => items[int(items.length)]
  return {
    int,
    pick,
    chance: (probability) => next() < probability,
    list: (min, max, make) => Array.from({ length: min + int(max - min + 1) }, (_, index) => make(index)),
  }
}
