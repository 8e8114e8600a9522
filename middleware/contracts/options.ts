import { splitRequires } from '../operations/requires'
import type { Side, Validator } from '../operations/validator'
import type { Requirement } from '../pipeline/operation'
import { checkOptions, is } from '../support/options'

export interface OpenApiOptions {
  /** Where the document is served, or `false` for nowhere. @default '/openapi.json' */
  path?: string | false
  /** Who may fetch it. `{ public: true }` opens it. @default as any route: a login when auth is on */
  requires?: Requirement
  /** @default the service's name */
  title?: string
  /** @default the service's version */
  version?: string
  description?: string
  /** Base URLs. @default the mount point, in the served document */
  servers?: readonly string[]
  /** Gives JSON Schema for a validator whose library has no Standard JSON Schema. @default any value is described */
  toJsonSchema?(validator: Validator, side: Side): object | undefined
}

export function resolveOpenApiOptions(given: OpenApiOptions | boolean | undefined): OpenApiOptions {
  if (given === undefined || given === false) return { path: false }
  const options = given === true ? {} : given
  checkOptions('openapi', options, {
    path: is.rule("a path such as '/openapi.json', or false", (value) => value === false || /^\//.test(String(value))),
    requires: is.object,
    title: is.text,
    version: is.text,
    description: is.text,
    servers: is.listOf(is.text),
    toJsonSchema: is.function,
  })
  splitRequires('openapi.requires', options.requires)
  return { ...options, path: options.path ?? '/openapi.json' }
}
