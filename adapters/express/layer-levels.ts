import type { Level } from '../../middleware/access-report/listing'
import type { Layer } from './express-types'

type Pattern = Level['pattern']

/** What a layer keeps of its path. */
interface PathOfLayer {
  /** Express 4. */
  regexp?: RegExp & { fast_slash?: boolean }
  keys?: { name: string | number }[]
  /** Express 5. `rawPath` came with version 2.3 of its router. */
  matchers?: ((path: string) => { path: string } | false)[]
  slash?: boolean
  rawPath?: Pattern | Pattern[]
}

/** One level for each of a layer's paths. */
export function levelsOf(layer: Layer): Level[] {
  const kept = layer as PathOfLayer
  const written = layer.route?.path ?? kept.rawPath ?? (kept.regexp && mountPathsIn(kept))
  const enter = (path: string) => {
    const matched = matchedBy(kept, path)
    return matched === undefined ? undefined : path.slice(matched.length).replace(/^\/?/, '/')
  }
  return ([written].flat(Number.POSITIVE_INFINITY) as Pattern[]).map((pattern) => ({ pattern, enter }))
}

/** Whether a middleware was mounted with no path. */
export const isEverywhere = (layer: Layer) =>
  Boolean((layer as PathOfLayer).slash ?? (layer as PathOfLayer).regexp?.fast_slash)

/** `layer.match` is of no use here: it leaves its result on the layer, for the request that is being routed. */
function matchedBy({ regexp, matchers = [] }: PathOfLayer, path: string): string | undefined {
  if (regexp) return new RegExp(regexp).exec(path)?.[0]
  return matchers.map((match) => match(path)).find((found) => found !== false)?.path
}

/** Express 4 keeps only the expression that it made of a mount path. Text and plain parameters can be read back. */
function mountPathsIn({ regexp, keys = [] }: PathOfLayer): Pattern[] {
  const names = keys.map(({ name }) => name).filter((name) => typeof name === 'string')
  const paths = String(regexp?.source)
    .split(/\|(?=\^)/)
    .map((source) =>
      /^\^(.*)\\\/\?\(\?=\\\/\|\$\)$/
        .exec(source)?.[1]
        ?.replace(/\(\?:(\\\/)?\(\[\^\\?\/\]\+\?\)\)/g, (_, slash = '') => `${slash}:${names.shift()}`)
        .replaceAll('(.*)', '*')
        .replace(/\\([/.-])/g, '$1'),
    )
  return paths.every((path) => path !== undefined && !/[\\()[\]{}?+|^$]/.test(path)) ? paths : [regexp]
}
