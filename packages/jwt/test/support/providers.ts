// Mocks of identity providers. Each token has the claims that its provider's documentation lists.
import { createPrivateKey, createPublicKey } from 'node:crypto'
import { readFileSync } from 'node:fs'

export const DISCOVERY = '/.well-known/openid-configuration'

const fixture = JSON.parse(readFileSync(new URL('../fixtures/certificate.json', import.meta.url), 'utf8'))
export const certificate: string = fixture.certificate
export const providerKey = createPrivateKey({ key: fixture.privateKey, format: 'jwk' })
const keySet = { keys: [{ ...createPublicKey(certificate).export({ format: 'jwk' }), kid: 'one', use: 'sig' }] }

const published = (iss: string) => ({ [`${iss}/.well-known/jwks.json`]: keySet })
const discovered = (iss: string) => ({
  ...published(iss),
  [iss.replace(/\/$/, '') + DISCOVERY]: {
    issuer: iss,
    jwks_uri: `${iss}/.well-known/jwks.json`,
    id_token_signing_alg_values_supported: ['HS256', 'RS256'],
  },
})

/** `forbidden` are changes to the claims that must give a 403. */
export const PROVIDERS = {
  Auth0: {
    documents: discovered,
    claims: {
      iss: 'https://example.auth0.com/',
      aud: ['https://orders.example.com', 'https://example.auth0.com/userinfo'],
      azp: 'client',
      scope: 'openid profile',
      permissions: ['read:orders'],
      'https://example.com/roles': ['admin'],
    },
    forbidden: [{ permissions: [] }, { 'https://example.com/roles': ['user'] }],
  },
  Keycloak: {
    documents: discovered,
    claims: {
      iss: 'https://login.example.com/realms/shop',
      aud: ['orders', 'account'],
      azp: 'web',
      typ: 'Bearer',
      realm_access: { roles: ['offline_access', 'admin'] },
      resource_access: { account: { roles: ['admin'] } },
    },
    forbidden: [{ realm_access: undefined }],
  },
  Cognito: {
    documents: published,
    header: { typ: undefined },
    claims: {
      iss: 'https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_example',
      client_id: 'your-app-client-id',
      token_use: 'access',
      'cognito:groups': ['admin'],
    },
    forbidden: [{ client_id: 'other' }, { token_use: 'id' }, { 'cognito:groups': undefined }],
  },
  'Entra ID': {
    documents: discovered,
    claims: {
      iss: 'https://login.microsoftonline.com/your-tenant-id/v2.0',
      aud: 'your-api-client-id',
      tid: 'your-tenant-id',
      ver: '2.0',
      scp: 'User.Read Orders.Read',
      roles: ['admin'],
    },
    forbidden: [{ scp: undefined }, { roles: undefined }],
  },
  Okta: {
    documents: discovered,
    header: { typ: undefined },
    claims: {
      iss: 'https://example.okta.com/oauth2/default',
      aud: 'api://default',
      cid: 'client',
      ver: 1,
      scp: ['openid', 'orders.read'],
      groups: ['Everyone', 'admin'],
    },
    forbidden: [{ scp: ['openid'] }, { groups: ['Everyone'] }],
  },
  Firebase: {
    documents: () => ({
      'https://www.googleapis.com/robot/v1/metadata/x509/securetoken@system.gserviceaccount.com': { one: certificate },
    }),
    claims: { iss: 'https://securetoken.google.com/your-project', aud: 'your-project', auth_time: 1, admin: true },
    forbidden: [{ admin: undefined }],
  },
  Supabase: {
    documents: (iss) => ({ [`${iss}/.well-known/jwks.json`]: { keys: [{ ...keySet.keys[0], key_ops: ['verify'] }] } }),
    claims: {
      iss: 'https://your-project.supabase.co/auth/v1',
      aud: 'authenticated',
      role: 'authenticated',
      app_metadata: { provider: 'email', roles: ['admin'] },
      user_metadata: { roles: ['admin'] },
    },
    forbidden: [{ app_metadata: { provider: 'email' } }],
  },
  Clerk: {
    documents: published,
    header: { cat: 'category' },
    send: (token) => ({ cookie: `__session=${token}` }),
    claims: { iss: 'https://clerk.example.com', azp: 'https://example.com', v: 2, o: { id: 'org_1', rol: 'admin' } },
    forbidden: [{ azp: 'https://other.example.com' }, { o: undefined }, { sts: 'pending' }],
  },
  'Cloudflare Access': {
    documents: (iss) => ({
      [`${iss}/cdn-cgi/access/certs`]: { ...keySet, public_cert: { kid: 'one', cert: certificate } },
    }),
    send: (token) => ({ 'cf-access-jwt-assertion': token }),
    claims: {
      iss: 'https://your-team.cloudflareaccess.com',
      aud: ['your-aud-tag'],
      type: 'app',
      email: 'a@example.com',
    },
    forbidden: [],
  },
}
