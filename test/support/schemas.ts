import { readFileSync } from 'node:fs'
import { defineSchema } from 'combware'

/** A schema named `test`, with operations by method and path, such as `'GET /items/{id}'`. */
export function schemaOf(routes: Record<string, object | ((invocation) => unknown)>) {
  const operations = Object.entries(routes).map(([key, route], at) => {
    const [method, ...path] = key.split(' ')
    return [`op${at}`, { method, path: path.join(' '), ...(typeof route === 'function' ? { handle: route } : route) }]
  })
  return defineSchema({ schemaId: 'test', operations: Object.fromEntries(operations) })
}

/** Answers `POST /echo` with the body and the content of each upload. */
export const echoSchema = schemaOf({
  'POST /echo': ({ body, files }) => ({
    body,
    files:
      files.length > 0 ? files.map(({ path, ...file }) => ({ ...file, text: readFileSync(path, 'utf8') })) : undefined,
  }),
})

/** Auth for accounts by name, each with the password `pw`. */
export const authFor = (accounts: Record<string, object>) => ({
  realms: [{ account: (name) => accounts[name] && { passwordHash: 'pw', ...accounts[name] } }],
  jwt: { secret: 'a signing key for tests, long enough for HS256' },
})

/** Logs in to `authFor`, and gives the header to send. */
export async function bearerOf(request, username: string) {
  const { body } = await request.post('/auth/login').send({ username, password: 'pw' }).expect(200)
  return { Authorization: `Bearer ${body.access_token}` }
}
