import type { Settings } from '../config/settings'
import { ConfigError } from '../support/config-error'
import type { Duration } from '../support/duration'
import { checkOptions, is } from '../support/options'
import type { OriginCheck } from './origins'

export interface CorsOptions {
  /** `'*'`, a function, or a list of origins, subdomain patterns (`'https://*.shop.example'`) and RegExps. */
  origins: string | RegExp | readonly (string | RegExp)[] | OriginCheck
  /** Lets browsers send cookies. It cannot go with `'*'`. @default false */
  credentials?: boolean
  /** @default GET, HEAD, PUT, PATCH, POST, DELETE */
  methods?: readonly string[]
  /** @default those that the preflight asks for */
  allowedHeaders?: readonly string[]
  /** What scripts may read, besides the retry, rate-limit and challenge headers. */
  exposedHeaders?: readonly string[]
  /** How long a browser may keep a preflight's answer: a duration such as `'10m'`, or milliseconds. @default not sent */
  maxAge?: Duration
}

const isToken = is.matching('a header or method name', /^[\w!#$%&'*+.^`|~-]+$/)
const isOrigin = is.either(
  is.text,
  is.rule('a RegExp', (value) => value instanceof RegExp),
)

/** The options in code over those of microservice.yaml; nothing when CORS is off. */
export function resolveCorsOptions(
  given: Partial<CorsOptions> | false | undefined,
  settings: Settings,
): CorsOptions | undefined {
  const configured = readSettings(settings)
  if (given === false || (given === undefined && !configured)) return undefined
  if (given !== undefined && !is.object.test(given)) {
    throw new ConfigError("cors: say which origins may call, like { origins: ['https://shop.example'] }")
  }
  const inCode = Object.entries(given ?? {}).filter(([, value]) => value !== undefined)
  const options = { ...configured, ...Object.fromEntries(inCode) } as CorsOptions
  checkOptions('cors', options, {
    origins: is.required(is.either(is.listOf(isOrigin), isOrigin, is.function)),
    credentials: is.boolean,
    methods: is.listOf(isToken),
    allowedHeaders: is.listOf(isToken),
    exposedHeaders: is.listOf(isToken),
    maxAge: is.duration,
  })
  return options
}

function readSettings(settings: Settings): CorsOptions | undefined {
  const key = (name: string) => `servicecomb.cors.${name}`
  const names = (name: string) => {
    const list = settings.list(key(name))
    return list?.length ? list : undefined
  }
  const enabled = settings.boolean(key('enabled'))
  const seconds = settings.number(key('maxAge')) ?? -1
  const options = {
    origins: names('origin') ?? '*',
    credentials: settings.boolean(key('allowCredentials')),
    methods: names('allowedMethod'),
    allowedHeaders: names('allowedHeader'),
    exposedHeaders: names('exposedHeader'),
    maxAge: seconds < 0 ? undefined : seconds * 1000,
  }
  return enabled ? options : undefined
}
