import { isRecord } from '../../support/options'

export interface RemoteParameter {
  readonly name: string
  /** `path`, `query`, `header`, `cookie`, `formData` or `body`. */
  readonly place: string
  /** What joins the items of a list; nothing when the name is repeated. */
  readonly separator?: string | undefined
}

export interface RemoteOperation {
  readonly method: string
  /** The template, with the base path. */
  readonly path: string
  readonly parameters: readonly RemoteParameter[]
  readonly isMultipart: boolean
}

/** Operations by id. */
export type Contract = ReadonlyMap<string, RemoteOperation>

type Node = Record<string, unknown>
type Resolve = (value: unknown) => Node

const methods = ['get', 'put', 'post', 'delete', 'patch', 'head', 'options']
const multipart = 'multipart/form-data'
const separators = new Map<unknown, string>([
  ['csv', ','],
  ['ssv', ' '],
  ['tsv', '\t'],
  ['pipes', '|'],
  ['spaceDelimited', ' '],
  ['pipeDelimited', '|'],
])

const nodeOf = (value: unknown): Node => (isRecord(value) ? value : {})
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])

/** Reads Swagger 2.0 or OpenAPI 3, as YAML or JSON. A host in it is ignored: only the registry says where calls go. */
export function parseContract(text: string): Contract {
  const yaml: typeof import('yaml') = require('yaml')
  const document = nodeOf(yaml.parse(text, { logLevel: 'error' }))
  if (!document.swagger && !document.openapi) throw new Error('the contract is neither Swagger 2.0 nor OpenAPI 3')
  const resolve: Resolve = (value) => {
    const { $ref } = nodeOf(value)
    if (typeof $ref !== 'string') return nodeOf(value)
    const steps = $ref.split('/').slice(1)
    return steps.reduce((node, step) => nodeOf(node[step]), document)
  }
  const base = String(document.basePath ?? nodeOf(listOf(document.servers)[0]).url ?? '').replace(/^\w+:\/\/[^/]*/, '')
  const contract = new Map<string, RemoteOperation>()
  for (const [path, item] of Object.entries(nodeOf(document.paths))) {
    for (const method of methods) {
      const { operationId, parameters, requestBody, consumes = document.consumes } = nodeOf(nodeOf(item)[method])
      if (typeof operationId !== 'string') continue
      const declared = [...listOf(nodeOf(item).parameters), ...listOf(parameters)].map(resolve).map(parameterOf)
      const body = resolve(requestBody)
      contract.set(operationId, {
        method: method.toUpperCase(),
        path: `/${base}/${path}`.replace(/\/+/g, '/').replace(/\{([\w.-]+):(?:[^{}]|\{[^{}]*\})*\}/g, '{$1}'),
        parameters: [...new Map(declared.map((one) => [`${one.place} ${one.name}`, one])).values()].concat(
          requestBody ? bodyParameters(body, resolve) : [],
        ),
        isMultipart: [...listOf(consumes), ...Object.keys(nodeOf(body.content))].includes(multipart),
      })
    }
  }
  return contract
}

function parameterOf({ name, in: place, type, collectionFormat, style, explode }: Node): RemoteParameter {
  const inSwagger = type === 'array' ? (collectionFormat ?? 'csv') : undefined
  const separator = separators.get(inSwagger ?? style) ?? (explode === false ? ',' : undefined)
  return { name: String(name), place: String(place), separator }
}

/** OpenAPI 3 keeps the body apart from the parameters, and the fields of a form inside it. */
function bodyParameters(body: Node, resolve: Resolve): RemoteParameter[] {
  const content = nodeOf(body.content)
  const form = content['application/json']
    ? undefined
    : (content[multipart] ?? content['application/x-www-form-urlencoded'])
  if (!form) return [{ name: String(body['x-name'] ?? 'body'), place: 'body' }]
  const fields = nodeOf(resolve(nodeOf(form).schema).properties)
  return Object.keys(fields).map((name) => ({ name, place: 'formData' }))
}
