import type { HashCost } from './hash-worker'

/** What a stored string says: how to hash, and what must come out. */
export interface StoredHash {
  cost: HashCost
  salt: Uint8Array
  hash: Uint8Array
}

/** The most work that a stored string may ask for, so that one bad row cannot hold a thread or exhaust memory. */
export const costLimits = {
  argon2MemoryKiB: 262_144,
  /** Memory times iterations. */
  argon2WorkKiB: 4_194_304,
  argon2Parallelism: 64,
  bcryptCost: 16,
  digestIterations: 5_000_000,
}

const maxLength = 1024
const hashPrefix = /^(?:\$[\w-]+[$,]|\$(?:shiro|argon2)|\{[\w@.-]+\}.|(?:pbkdf2|scrypt|argon2|bcrypt)\w*[$:])/i

/** Whether this is meant as a hash, in a format that we read or not, whole or broken. All else is plain text. */
export function isPasswordHash(stored: string): boolean {
  return hashPrefix.test(stored)
}

/** Nothing for a string that is broken, of an unknown format, or beyond the cost limits. */
export function parseStoredHash(stored: string): StoredHash | undefined {
  if (stored.length > maxLength) return undefined
  const parsed = parseShiro1(stored) ?? parseArgon2(stored) ?? parseBcrypt(stored)
  return parsed && isAffordable(parsed.cost) ? parsed : undefined
}

export function isAffordable(cost: HashCost): boolean {
  if (cost.kind === 'digest') return cost.iterations >= 1 && cost.iterations <= costLimits.digestIterations
  if (cost.kind === 'bcrypt') return cost.costFactor >= 4 && cost.costFactor <= costLimits.bcryptCost
  const { memorySize, iterations, parallelism } = cost
  return (
    iterations >= 1 &&
    parallelism >= 1 &&
    parallelism <= costLimits.argon2Parallelism &&
    memorySize >= 8 * parallelism &&
    memorySize <= costLimits.argon2MemoryKiB &&
    memorySize * iterations <= costLimits.argon2WorkKiB
  )
}

/** Java's names for digests, with Node's name and the length in bytes. */
export const digests = new Map([
  ['MD5', { algorithm: 'md5', length: 16 }],
  ['SHA-1', { algorithm: 'sha1', length: 20 }],
  ['SHA-224', { algorithm: 'sha224', length: 28 }],
  ['SHA-256', { algorithm: 'sha256', length: 32 }],
  ['SHA-384', { algorithm: 'sha384', length: 48 }],
  ['SHA-512', { algorithm: 'sha512', length: 64 }],
  ['SHA-512/256', { algorithm: 'sha512-256', length: 32 }],
  ['SHA3-256', { algorithm: 'sha3-256', length: 32 }],
  ['SHA3-384', { algorithm: 'sha3-384', length: 48 }],
  ['SHA3-512', { algorithm: 'sha3-512', length: 64 }],
])

const shiro1 = /^\$shiro1\$([\w-]+)\$(\d+)\$([A-Za-z\d+/]*={0,2})\$([A-Za-z\d+/]+={0,2})$/

function parseShiro1(stored: string): StoredHash | undefined {
  const [, name = '', iterations, salt = '', encoded = ''] = shiro1.exec(stored) ?? []
  const digest = digests.get(name)
  const hash = fromBase64(encoded)
  if (digest?.length !== hash.length) return undefined
  const cost = { kind: 'digest', algorithm: digest.algorithm, iterations: Number(iterations) } as const
  return { cost, salt: fromBase64(salt), hash }
}

const argon2 =
  /^(?:\$shiro2)?\$(argon2(?:id|i|d))\$v=19\$((?:[mtp]=\d+,){2}[mtp]=\d+)\$([A-Za-z\d+/]{11,}={0,2})\$([A-Za-z\d+/]{16,}={0,2})$/

function parseArgon2(stored: string): StoredHash | undefined {
  const [, kind, parameters = '', salt = '', encoded = ''] = argon2.exec(stored) ?? []
  if (kind !== 'argon2id' && kind !== 'argon2i' && kind !== 'argon2d') return undefined
  const { m, t, p } = Object.fromEntries(parameters.split(',').map((pair) => pair.split('=')))
  const hash = fromBase64(encoded)
  const cost: HashCost = {
    kind,
    memorySize: Number(m),
    iterations: Number(t),
    parallelism: Number(p),
    hashLength: hash.length,
  }
  return { cost, salt: fromBase64(salt), hash }
}

const bcrypt = /^(?:\$shiro2\$(?:bcrypt)?|\$)2[aby]?\$(\d\d?)\$([./A-Za-z\d]{22})([./A-Za-z\d]{31})$/

function parseBcrypt(stored: string): StoredHash | undefined {
  const [, cost, salt, hash] = bcrypt.exec(stored) ?? []
  if (!salt || !hash) return undefined
  return { cost: { kind: 'bcrypt', costFactor: Number(cost) }, salt: fromBcrypt64(salt), hash: fromBcrypt64(hash) }
}

const lettersAndDigits = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789'
const base64Alphabet = `${lettersAndDigits}+/`
const bcryptAlphabet = `./${lettersAndDigits}`

const fromBase64 = (text: string) => Buffer.from(text, 'base64')
const fromBcrypt64 = (text: string) =>
  fromBase64(text.replace(/./g, (char) => base64Alphabet.charAt(bcryptAlphabet.indexOf(char))))
