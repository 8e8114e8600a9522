import { isRecord } from '../support/options'

/** The keywords of JSON Schema that are looked at here. The others pass through. */
export interface JsonSchema {
  type?: string | string[]
  format?: string
  properties?: Record<string, JsonSchema>
  required?: string[]
  items?: JsonSchema
  anyOf?: JsonSchema[]
  oneOf?: JsonSchema[]
  allOf?: JsonSchema[]
  enum?: unknown[]
  description?: string
  $ref?: string
  [keyword: string]: unknown
}

export interface Field {
  name: string
  required: boolean
  schema: JsonSchema
}

const componentsPath = '#/components/schemas/'

/** The named schemas of one document. A validator's own references point into itself, so they are moved here. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {}
  private readonly taken = new Set<string>()

  /** Returns a schema that is valid anywhere in the document. */
  adopt(owner: string, { $schema, $defs, definitions, ...root }: JsonSchema): JsonSchema {
    const name = this.freeName(owner)
    const inner = Object.entries({ ...(definitions as object), ...($defs as object) })
    const names = new Map(inner.map(([key], at) => [key, `${name}.${/^[\w-]+$/.test(key) ? key : at}`]))
    let refersToRoot = false
    const relocate = (key: string, value: unknown) => {
      if (key !== '$ref' || typeof value !== 'string' || !value.startsWith('#')) return value
      const [, defined = '', rest = ''] = /^#\/(?:\$defs|definitions)\/([^/]+)(.*)$/.exec(value) ?? []
      const target = names.get(defined.replaceAll('~1', '/').replaceAll('~0', '~'))
      if (target) return componentsPath + target + rest
      refersToRoot = true
      return componentsPath + name + value.slice(1)
    }
    const moved = (schema: unknown): JsonSchema => JSON.parse(JSON.stringify(schema, relocate))
    for (const [key, schema] of inner) this.schemas[names.get(key) as string] = moved(schema)
    const adopted = moved(root)
    if (refersToRoot) this.schemas[name] = adopted
    this.taken.add(name)
    return refersToRoot ? { $ref: componentsPath + name } : adopted
  }

  /** Follows a reference, and merges what `allOf` lists. */
  resolve(schema: JsonSchema, depth = 0): JsonSchema {
    if (!isRecord(schema) || depth > 16) return {}
    const { $ref, allOf = [], ...own }: JsonSchema = schema
    const referred = $ref === undefined ? [] : [this.schemas[$ref.slice(componentsPath.length)] ?? {}]
    return [...referred, ...allOf].map((part) => this.resolve(part, depth + 1)).reduceRight(merged, own)
  }

  /** The properties of an object, which may be optional or nullable. */
  fieldsOf(schema: JsonSchema | undefined): Field[] {
    const { properties = {}, required = [] } = this.withoutNull(schema ?? {})
    return Object.entries(properties).map(([name, field]) => ({
      name,
      schema: field,
      required: required.includes(name),
    }))
  }

  /** Resolves a schema, and takes "this or null" for "this". */
  withoutNull(schema: JsonSchema): JsonSchema {
    const resolved = this.resolve(schema)
    const choices = (resolved.anyOf ?? resolved.oneOf)?.filter(({ type }) => type !== 'null')
    if (choices?.length === 1) return this.resolve(choices[0] as JsonSchema)
    const types = [resolved.type ?? []].flat().filter((type) => type !== 'null')
    return { ...resolved, type: types.length === 1 ? types[0] : undefined }
  }

  private freeName(wanted: string): string {
    const name = wanted.replace(/[^\w.-]/g, '_')
    return this.taken.has(name) ? this.freeName(`${name}_`) : name
  }
}

function merged(own: JsonSchema, part: JsonSchema): JsonSchema {
  if (!own.properties || !part.properties) return { ...part, ...own }
  const required = [...new Set([...(part.required ?? []), ...(own.required ?? [])])]
  return { ...part, ...own, properties: { ...part.properties, ...own.properties }, required }
}

export function objectOf(fields: readonly Field[]): JsonSchema {
  const required = fields.filter((field) => field.required).map(({ name }) => name)
  const properties = Object.fromEntries(fields.map(({ name, schema }) => [name, schema]))
  return { type: 'object', properties, ...(required.length > 0 && { required }) }
}
