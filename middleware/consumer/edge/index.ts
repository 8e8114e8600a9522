import type { Invocation } from '../../pipeline/invocation'
import { failure } from '../../pipeline/invocation-exception'
import { parsePattern } from '../../pipeline/pattern'
import type { Dispatcher } from '../../pipeline/plugins'
import { matchesSegments, segmentsOf } from '../../support/ant-pattern'
import { ConfigError } from '../../support/config-error'
import { highestVersionPart } from '../balancing/version-rule'
import type { Send } from '../client/client'
import type { EdgeMapping, EdgeOptions } from './options'
import { assertUnambiguous, dropSegments } from './paths'
import { relay } from './relay'

/** A mapping whose version may depend on the request. */
interface Route extends Omit<EdgeMapping, 'version'> {
  versionOf(invocation: Invocation): string | undefined
}

/** One dispatcher for each service and mapping, so that other requests never meet the edge. */
export function createEdgeDispatchers(options: EdgeOptions, send: Send): Dispatcher[] {
  const { mappings = [], forwardCredentials = false } = options
  const mapped = mappings.map(({ version, ...mapping }) => ({ ...mapping, versionOf: () => version }))
  return [...mapped, ...routesByPrefix(options)].map((route: Route, index) => {
    const { service, prefixSegmentCount = 0, order = 30_000 } = route
    const { pattern, covers } = compile(`edge.mappings[${index}].pattern`, route.pattern)
    return {
      name: `edge to ${service}`,
      order,
      pattern,
      dispatch(invocation, next) {
        // Auth has judged such a request by the operation's own rules, which may be laxer.
        if (invocation.operation) return next()
        assertUnambiguous(invocation)
        if (!invocation.spellings.every(covers)) return next()
        const path = dropSegments(invocation.rawPath, prefixSegmentCount)
        return relay(invocation, { service, path, version: route.versionOf(invocation) }, forwardCredentials, send)
      },
    }
  })
}

function routesByPrefix(options: EdgeOptions): Route[] {
  const { services = [], prefix = 'api', withVersion, prefixSegmentCount = 1, order = 20_000 } = options
  const leading = segmentsOf(prefix)
  // A service of another application goes by its bare name.
  const names = services.map((service) => service.split(':').at(-1))
  const repeated = names.find((name, at) => names.indexOf(name) !== at)
  if (repeated) throw new ConfigError(`edge.services: two are called "${repeated}". Drop one, or give it a mapping`)
  return services.map((service, at) => ({
    pattern: `/${leading.join('/')}/${names[at]}/**`,
    service,
    prefixSegmentCount,
    order,
    versionOf: ({ path }) => (withVersion ? majorVersion(segmentsOf(path)[leading.length + 1]) : undefined),
  }))
}

function majorVersion(segment = ''): string {
  const major = Number(/^v(\d{1,5})$/i.exec(segment)?.[1])
  if (major < highestVersionPart) return `${major}-${major + 1}`
  if (major === highestVersionPart) return `${major}+`
  throw failure('not_found', "the service's name must be followed by a version, such as v1")
}

/**
 * The pipeline offers a request when any spelling matches in any letter case, which suits a guard.
 * What opens a door must be stricter, so `covers` minds the case, and is asked for every spelling.
 */
function compile(option: string, given: string | RegExp) {
  if (given instanceof RegExp) {
    const pattern = new RegExp(`^(?:${given.source})$`, given.flags.replace(/[gmy]/g, ''))
    return { pattern, covers: (path: string) => pattern.test(path) }
  }
  parsePattern(option, given)
  const segments = segmentsOf(given.slice(given.indexOf('/')))
  return { pattern: given, covers: (path: string) => matchesSegments(segments, segmentsOf(path)) }
}
