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
