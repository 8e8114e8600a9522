import { type JsonSchema, objectOf } from './json-schema'
import type { BodyOutline, Outline } from './outline'

const text = { type: 'string' }
const texts = { type: 'array', items: text }

const record = (properties: Record<string, JsonSchema>, optional: string[] = []) =>
  objectOf(Object.entries(properties).map(([name, schema]) => ({ name, schema, required: !optional.includes(name) })))

const body = (schema: JsonSchema): BodyOutline => ({
  name: 'body',
  types: ['application/json', 'application/x-www-form-urlencoded'],
  required: true,
  schema,
  files: [],
})

const json = (schema: JsonSchema) => ({ types: ['application/json'], schema })

// In cookie mode the tokens travel in cookies instead.
const tokens = json(
  record({ access_token: text, token_type: text, expires_in: { type: 'integer' }, refresh_token: text }, [
    'access_token',
    'refresh_token',
  ]),
)

/** What the routes of the built-in schema `auth` take and give, by operation id. */
export const authRoutes: Record<string, Partial<Outline>> = {
  login: {
    summary: 'Log in',
    body: body(record({ username: text, password: { type: 'string', format: 'password' } })),
    result: tokens,
  },
  refresh: {
    summary: 'Trade a refresh token for new tokens',
    body: body(record({ refresh_token: text })),
    result: tokens,
  },
  logout: { summary: 'End both tokens of this login', body: undefined, status: 204, result: undefined },
  me: { summary: 'Describe the caller', result: json(record({ principal: text, roles: texts, permissions: texts })) },
  jwks: {
    summary: 'List the public keys that verify tokens',
    result: json(record({ keys: { type: 'array', items: { type: 'object' } } })),
  },
}
