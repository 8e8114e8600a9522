import type { Settings } from '../config/settings'
import { ConfigError } from '../support/config-error'
import { checkOptions, is } from '../support/options'

export interface AccessLogOptions {
  /** `'common'`, `'combined'`, `'json'`, or text with elements such as `%h` and `%s`. @default ServiceComb's pattern */
  pattern?: string
  /** The file to append to. It is made, with its folders, at the start. @default standard output, unless `write` is given */
  file?: string
  /** Gets each line at once, without a line end. What it throws or rejects with fails no request. */
  write?(line: string): unknown
  /**
   * More to mask: names of query parameters, path parameters, headers, cookies and context keys, and path
   * templates such as `'/reset/{token}'`. @default only the usual names of secrets
   */
  mask?: readonly string[]
  /** Names to print although they look like those of secrets. @default none */
  reveal?: readonly string[]
}

/** What tells the log of served requests from the log of calls. */
export interface LogSide {
  /** The option's name in code. */
  readonly option: string
  /** The prefix of its keys in microservice.yaml. */
  readonly keys: string
  readonly defaultPattern: string
}

export interface ResolvedOptions extends AccessLogOptions {
  pattern: string
  /** The option or key that the pattern came from. */
  patternSource: string
  refusePattern(problem: string): never
}

/** The options in code over those of microservice.yaml; nothing when the log is off. */
export function resolveOptions(
  given: boolean | AccessLogOptions | undefined,
  { option, keys, defaultPattern }: LogSide,
  settings: Settings,
): ResolvedOptions | undefined {
  const patternKey = `${keys}.pattern`
  const enabled = settings.boolean(`${keys}.enabled`)
  const configured = settings.text(patternKey)
  const chosen = given ?? enabled ?? false
  if (chosen === false) return undefined
  if (typeof chosen === 'string') throw new ConfigError(`${option}: give true, or options like { pattern: 'combined' }`)
  const options = chosen === true ? {} : chosen
  checkOptions(option, options, {
    pattern: is.text,
    file: is.text,
    write: is.function,
    mask: is.listOf(is.text),
    reveal: is.listOf(is.text),
  })
  const isConfigured = options.pattern === undefined && Boolean(configured)
  return {
    ...options,
    write: options.write?.bind(options),
    pattern: options.pattern ?? (configured || defaultPattern),
    patternSource: isConfigured ? patternKey : `${option}.pattern`,
    refusePattern(problem) {
      if (isConfigured) settings.refuse(patternKey, problem)
      throw new ConfigError(`${option}.pattern: ${problem}`)
    },
  }
}
