import { getRandomValues } from 'node:crypto'
import { ConfigError } from '../../support/config-error'
import { checkOptions, is } from '../../support/options'
import { computeHash } from './hash-pool'
import { costLimits, isAffordable } from './stored-hash'
import { maxPasswordBytes } from './verify-password'

/** The cost of an argon2id hash. The defaults are those of OWASP's Password Storage Cheat Sheet. */
export interface HashPasswordOptions {
  /** Memory that one hash fills, in KiB: from 8 a lane to 262144. @default 19456 */
  memoryKiB?: number
  /** Passes over that memory. Memory times passes is at most 4194304. @default 2 */
  iterations?: number
  /** Lanes, up to 64. They are computed one after another. @default 1 */
  parallelism?: number
}

/** Makes a salted argon2id string, off the event loop. It holds commas, so put it in double quotes in a realm's file. */
export async function hashPassword(password: string, options: HashPasswordOptions = {}): Promise<string> {
  checkOptions('hashPassword', options, { memoryKiB: is.positive, iterations: is.positive, parallelism: is.positive })
  if (typeof password !== 'string' || password === '' || Buffer.byteLength(password) > maxPasswordBytes) {
    throw new TypeError(`hashPassword: expected a password of 1 to ${maxPasswordBytes} bytes`)
  }
  const { memoryKiB = 19_456, iterations = 2, parallelism = 1 } = options
  const cost = { kind: 'argon2id', memorySize: memoryKiB, iterations, parallelism, hashLength: 32 } as const
  if (!isAffordable(cost)) {
    throw new ConfigError(
      `hashPassword: keep memoryKiB between 8 a lane and ${costLimits.argon2MemoryKiB}, memoryKiB times iterations ` +
        `within ${costLimits.argon2WorkKiB}, and parallelism within ${costLimits.argon2Parallelism}`,
    )
  }
  const salt = getRandomValues(new Uint8Array(16))
  const hash = await computeHash({ ...cost, password: new TextEncoder().encode(password), salt })
  return `$argon2id$v=19$m=${memoryKiB},t=${iterations},p=${parallelism}$${unpadded(salt)}$${unpadded(hash)}`
}

const unpadded = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64').replaceAll('=', '')
