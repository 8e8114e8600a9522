import type { Operation, Requirement } from '../pipeline/operation'
import { ConfigError } from '../support/config-error'
import { compileInvoker, type Invoker, isSafe } from './invoker'
import { type PathTemplate, parseTemplate } from './path-template'
import type { DeclaredOperation, DeclaredSchema, InvokeExtension } from './schema'

/** An operation with its path and its steps compiled. Printed or logged, it shows the public members only. */
export class ServedOperation implements Operation {
  readonly schemaId: string
  readonly operationId: string
  readonly method: string
  readonly path: string
  readonly requires: readonly Requirement[]
  readonly builtIn: boolean
  readonly alwaysOpen: boolean
  readonly #declared: DeclaredOperation
  readonly #template: PathTemplate
  readonly #invoke: Invoker

  constructor(
    schema: DeclaredSchema,
    declared: DeclaredOperation,
    prefix: string,
    extensions: readonly InvokeExtension[],
  ) {
    const name = `${schema.schemaId}.${declared.operationId}`
    if (declared.options.body && isSafe(declared.method)) {
      throw new ConfigError(`${name}: a ${declared.method} request has no body to check. Use query, or another method`)
    }
    const path = `/${schema.path}/${declared.path}`.replace(/\/+/g, '/')
    this.#template = parseTemplate(name, `${path}/`.startsWith(`${prefix}/`) ? path : prefix + path)
    this.#declared = declared
    this.#invoke = compileInvoker(schema, declared, extensions)
    this.schemaId = schema.schemaId
    this.operationId = declared.operationId
    this.method = declared.method
    this.path = this.#template.text
    this.requires = declared.requires
    this.builtIn = schema.style === 'built-in'
    this.alwaysOpen = declared.alwaysOpen ?? false
  }

  get options() {
    return this.#declared.options
  }

  get template() {
    return this.#template
  }

  get invoke() {
    return this.#invoke
  }
}
