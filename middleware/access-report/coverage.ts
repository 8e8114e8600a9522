import { segmentsOf } from '../support/ant-pattern'
import type { Checkpoint, HostRoute, Level } from './listing'
import { joinShapes, type Shape, type Shapes, shapesOf } from './path-shapes'

export type Coverage =
  /** Every request of the route passes the checkpoint, which sees paths of these shapes. */
  | { readonly shapes: Shapes; readonly gap?: undefined }
  /** Not every one does. `gap` is a path that gets round a checkpoint which the usual spelling passes. */
  | { readonly shapes?: undefined; readonly gap?: string }

const below: Shapes = { list: [['**']], isVague: false }

/** Asks the host's own matchers, since routers differ on letter case and on doubled slashes. */
export function coverageOf(route: HostRoute, { levels, methods }: Checkpoint): Coverage {
  if (methods && !methods.includes(route.method)) return {}
  const split = levels.findIndex((level, at) => level !== route.levels[at])
  const shared = split < 0 ? levels.length : split
  const [ofRoute, ofCheckpoint] = [route.levels.slice(shared), levels.slice(shared)]
  const shapes = joinShapes([...ofRoute.map(({ pattern }) => shapesOf(pattern)), ...(route.isPrefix ? [below] : [])])
  if (ofCheckpoint.length === 0) return { shapes }

  const misses = (path: string) => enterAll(ofCheckpoint, path) === undefined
  const samples = shapes.list.flatMap(samplesOf)
  if (samples.some(misses)) return {}
  const gap = samples.flatMap(respellings).find((path) => misses(path) && enterAll(ofRoute, path) !== undefined)
  if (gap) return { gap: pathOf(route.levels.slice(0, shared)).replace(/\/$/, '') + gap }
  return { shapes: { ...shapes, list: shapes.list.map((shape) => seenBehind(ofCheckpoint, shape)) } }
}

/** The patterns of some levels, as one path to show. */
export function pathOf(levels: readonly Level[], last = ''): string {
  const parts = [...levels.map(({ pattern = '/(unknown)' }) => pattern), last]
  const textOf = (part: string | RegExp) => (typeof part === 'string' ? part.replace(/\/$/, '') : `/(${part.source})`)
  return parts.map(textOf).join('') || '/'
}

function enterAll(levels: readonly Level[], path: string): string | undefined {
  return levels.reduce<string | undefined>((rest, level) => rest && level.enter(rest), path)
}

/** Parameters get values that no pattern is likely to name, and that no narrow pattern takes all of. */
function samplesOf(shape: Shape): string[] {
  const fill = (value: string, deep: string) =>
    `/${shape.flatMap((segment) => (segment === '**' ? segmentsOf(deep) : segment.replaceAll('*', value))).join('/')}`
  return [fill('7', '7'), fill('q~', 'q~/7/q~'), fill('7', '')]
}

function respellings(path: string): string[] {
  const segments = segmentsOf(path)
  const changed = segments.flatMap((segment, at) =>
    [segment.toUpperCase(), segment.toLowerCase(), `/${segment}`].map(
      (other) => `/${segments.with(at, other).join('/')}`,
    ),
  )
  return [...changed, `${path}/`]
}

/** Takes off the segments that the host takes off. */
function seenBehind(levels: readonly Level[], shape: Shape): Shape {
  const [sample = '/'] = samplesOf(shape)
  const taken = segmentsOf(sample).length - segmentsOf(enterAll(levels, sample) ?? '').length
  return shape.slice(0, taken).includes('**') ? ['**'] : shape.slice(taken)
}
