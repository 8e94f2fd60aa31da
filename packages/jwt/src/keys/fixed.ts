import { createPublicKey } from 'node:crypto'
import { BadKey, BadOption } from '../errors.js'
import { isSymmetric, unfitness, type Algorithm } from './algorithms.js'
import { readKeys, type Jwk, type KeyKind, type Keys, type NamedKey } from './read.js'
import { importKey, type Key, type KeyRing } from './ring.js'
import { keysOfSet, type PublishedKeys } from './set.js'

type Algorithms = readonly Algorithm[]

export async function secretRing(secret: Keys, algorithms: Algorithms, option: string): Promise<KeyRing> {
  const keys = await importAll(readFit(secret, 'secret', algorithms, option), algorithms)
  return fixedRing(keys, keys[0])
}

export async function pairRing(
  privateKey: Keys | undefined,
  publicKey: Keys | undefined,
  algorithms: Algorithms,
): Promise<KeyRing> {
  const privates = privateKey === undefined ? [] : readFit(privateKey, 'private', algorithms, 'privateKey')
  const publics = publicKey === undefined ? [] : readFit(publicKey, 'public', algorithms, 'publicKey')
  if ([...privates, ...publics].some(({ key }) => key.type === 'secret'))
    throw new BadOption('algorithm', `is ${algorithms.find(isSymmetric)}, which takes "secret"`)

  const derived = privates.map(({ kid, key }) => ({ kid, key: createPublicKey(key) }))
  const twin = publics.find(({ key }) => derived[0]?.key.equals(key))
  if (privates.length > 0 && publics.length > 0 && twin === undefined)
    throw new BadKey('publicKey', 'does not belong to "privateKey"')
  // A key that is given twice goes by the id of its public half, or else by that of its private half.
  const verifying = [
    ...publics.map(({ kid, key }) => ({ kid, key, alias: derived.find((own) => own.key.equals(key))?.kid })),
    ...derived.filter(({ key }) => !publics.some((given) => given.key.equals(key))),
  ]
  const [signing] = await importAll(
    privates.slice(0, 1).map(({ kid, key }) => ({ kid: twin?.kid ?? kid, key })),
    algorithms,
  )
  const published = verifying.map((each) => toJwk(each, algorithms))
  return fixedRing(await importAll(verifying, algorithms), signing, published)
}

export async function setRing(set: PublishedKeys, algorithms: Algorithms): Promise<KeyRing> {
  const keys = await keysOfSet(set, algorithms)
  if (keys.length === 0) {
    const reason = `is missing: none in the set serves ${algorithms.join(' or ')}. Set "algorithm" to suit them`
    throw new BadKey('jwks', reason)
  }
  return fixedRing(keys)
}

function fixedRing(all: readonly Key[], signing?: Key, published: readonly Jwk[] = []): KeyRing {
  const algorithms = [...new Set(all.map(({ algorithm }) => algorithm))]
  const keys = { all, algorithms }
  return { algorithms, signing, published, current: () => keys, forToken: () => keys }
}

/** Each key must suit at least one of the algorithms. */
function readFit(keys: Keys, kind: KeyKind, algorithms: Algorithms, option: string): NamedKey[] {
  const read = readKeys(keys, kind, option)
  for (const { key } of read) {
    if (kind === 'secret' && key.type !== 'secret')
      throw new BadKey(option, 'is half of a key pair. Give it as "privateKey" or "publicKey"')
    const reasons = algorithms.map((algorithm) => unfitness(key, algorithm))
    if (!reasons.includes(undefined)) throw new BadKey(option, [...new Set(reasons)].join('. It also '))
  }
  return read
}

async function importAll(keys: readonly NamedKey[], algorithms: Algorithms): Promise<Key[]> {
  return (await Promise.all(keys.map((key) => importKey(key, algorithms)))).flat()
}

function toJwk({ kid, key, alias }: NamedKey & { alias?: string | undefined }, algorithms: Algorithms): Jwk {
  const [alg, ...others] = algorithms.filter((algorithm) => unfitness(key, algorithm) === undefined)
  const id = kid ?? alias
  return {
    ...key.export({ format: 'jwk' }),
    ...(id !== undefined && { kid: id }),
    ...(others.length === 0 && { alg }),
    use: 'sig',
  }
}
