import type { TestContext } from 'node:test'
import { type LoadConfigOptions, loadConfig } from 'combware'
import { tempFile } from './temp-files'

/** Loads this text as a microservice.yaml, with no environment variable unless some are given. */
export function yamlConfig(t: TestContext, content: string | Uint8Array, options: LoadConfigOptions = {}) {
  return loadConfig(tempFile(t, 'microservice.yaml', content), { env: {}, ...options })
}
