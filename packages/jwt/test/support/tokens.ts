import { createHmac, generateKeyPairSync } from 'node:crypto'
import { SignJWT } from 'jose'

export const secret = 'a secret of thirty-two bytes, or so'
export const now = () => Math.floor(Date.now() / 1000)
export const bearer = (token: string) => ({ authorization: `Bearer ${token}` })
export const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url')

/** An HS256 token from another signer. It expires in ten minutes, unless the claims say otherwise. */
export function foreign(claims: object, header: object = {}, key = secret) {
  const text = `${encode({ alg: 'HS256', ...header })}.${encode({ exp: now() + 600, ...claims })}`
  return `${text}.${createHmac('sha256', key).update(text).digest('base64url')}`
}

/** An issuer's key: its public JWK, and a way to sign with it. */
export function issuerKey(kid: string, alg = 'ES256') {
  const pair = alg.startsWith('ES')
    ? generateKeyPairSync('ec', { namedCurve: 'P-256' })
    : generateKeyPairSync('rsa', { modulusLength: 2048 })
  const sign = (claims: object, header: object = {}) =>
    new SignJWT({ iat: now(), exp: now() + 3600, ...claims })
      .setProtectedHeader({ alg, kid, ...header })
      .sign(pair.privateKey)
  return { ...pair, sign, jwk: { ...pair.publicKey.export({ format: 'jwk' }), kid } }
}

/** Stops the clock at the present, for jose too, and gives a function that moves it by so many seconds. */
export function holdClock(t): (seconds: number) => void {
  const Real = Date
  let time = Real.now()
  globalThis.Date = new Proxy(Real, {
    construct: (target, args) => Reflect.construct(target, args.length > 0 ? args : [time]),
    get: (target, name) => (name === 'now' ? () => time : Reflect.get(target, name)),
  })
  t.teardown(() => void (globalThis.Date = Real))
  return (seconds) => void (time += seconds * 1000)
}
