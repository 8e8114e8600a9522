import { existsSync } from 'node:fs'
import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { ConfigError } from '../support/config-error'
import { checkOptions, is, isRecord } from '../support/options'
import { readAsUtf8 } from '../support/text-file'
import { restEndpoint } from './endpoint'
import type { ServiceInstance } from './registry'

/** One version of a service in a local registry. */
export interface ListedService {
  /** When missing, the application of whoever asks. */
  readonly application: string | undefined
  readonly name: string
  readonly instances: readonly ServiceInstance[]
  readonly contracts?: (application: string, schemaId: string) => string | undefined
}

interface Entry {
  id?: string
  appid?: string
  version?: string
  environment?: string
  schemaIds?: string[]
  instances?: { endpoints?: string[] }[]
}

/** Reads a Java Chassis `registry.yaml`. Contracts lie beside it, as they do on Java's classpath. */
export function readRegistryFile(path: string): ListedService[] {
  const { LineCounter, parseDocument, isNode } = require('yaml') as typeof import('yaml')
  const lineCounter = new LineCounter()
  // The failsafe schema keeps `version: 1.10` as text.
  const document = parseDocument(readAsUtf8(path).toString(), { schema: 'failsafe', lineCounter, prettyErrors: false })
  const placeAt = (offset = 0) => `${path}:${lineCounter.linePos(offset).line}`
  const placeOf = (...keys: (string | number)[]) => {
    const node = document.getIn(keys, true)
    return placeAt(isNode(node) ? node.range?.[0] : 0)
  }

  const [mistake] = document.errors
  if (mistake) throw new ConfigError(`${placeAt(mistake.pos[0])}: ${mistake.message}`)
  const services: unknown = document.toJS({ reviver: (_key, value) => (value === '' ? undefined : value) }) ?? {}
  if (!isRecord(services)) throw new ConfigError(`${placeAt()}: expected service names, each with a list of versions`)

  const folder = resolve(dirname(path))
  return Object.entries(services).flatMap(([name, entries]) => {
    if (!Array.isArray(entries)) {
      throw new ConfigError(`${placeOf(name)}: ${name}: expected a list of versions. Start each with "- "`)
    }
    return entries.map((entry: Entry, index) => ({
      instances: instancesIn(entry, `${name}[${index}]`, (...keys) => placeOf(name, index, ...keys)),
      application: entry.appid,
      name,
      contracts: (application: string, schemaId: string) => readContract(folder, application, name, schemaId),
    }))
  })
}

function instancesIn(entry: Entry, id: string, placeOf: (...keys: (string | number)[]) => string): ServiceInstance[] {
  checkOptions(`${placeOf()}: ${id}`, entry, {
    id: is.text,
    appid: is.text,
    version: is.text,
    environment: is.text,
    schemaIds: is.listOf(is.text),
    instances: is.list,
  })
  const { version = '1.0.0', instances = [] } = entry
  return instances.flatMap((instance, index) => {
    const instanceId = `${id}.instances[${index}]`
    const place = `${placeOf('instances', index)}: ${instanceId}`
    checkOptions(place, instance, { endpoints: is.listOf(is.text) })
    const endpoints = instance.endpoints?.filter((text) => !text.startsWith('highway://')) ?? []
    if (endpoints.length === 0) return []
    const endpoint = restEndpoint(endpoints)
    if (!endpoint) throw new ConfigError(`${place}: expected an endpoint such as rest://127.0.0.1:8080`)
    return { instanceId, version, status: 'UP', endpoint, properties: {} }
  })
}

export async function writeContracts(folder: string, name: string, contracts: Record<string, string>): Promise<void> {
  const place = join(folder, 'microservices', name)
  await mkdir(place, { recursive: true })
  for (const [schemaId, text] of Object.entries(contracts)) await writeFile(join(place, `${schemaId}.yaml`), text)
}

function readContract(folder: string, application: string, name: string, schemaId: string): string | undefined {
  if (/[/\\]/.test(schemaId)) return undefined
  const file = [join('microservices', name), join('applications', application, name)]
    .map((place) => join(folder, place, `${schemaId}.yaml`))
    .find(existsSync)
  return file && readAsUtf8(file).toString()
}
