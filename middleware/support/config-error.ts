/** A mistake in options or in a configuration file. The message names the place and the mend. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError'
}
