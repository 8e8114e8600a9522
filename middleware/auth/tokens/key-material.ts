import { createPrivateKey, createPublicKey, createSecretKey, KeyObject } from 'node:crypto'
import { ConfigError } from '../../support/config-error'
import { is } from '../../support/options'
import { type JwtAlgorithm, type KeyMaterial, rsaAlgorithms, secretAlgorithms } from './options'

export const isKeyMaterial = is.rule(
  'text, bytes or a KeyObject',
  (value) => typeof value === 'string' || value instanceof Uint8Array || value instanceof KeyObject,
)

export const makeASecret = `Make one with: node -p "crypto.randomBytes(32).toString('base64url')"`

const curves: Record<string, JwtAlgorithm> = { prime256v1: 'ES256', secp384r1: 'ES384', secp521r1: 'ES512' }

/** The algorithms that a key is strong enough for, the usual one first. */
export function algorithmsFor(key: KeyObject): readonly JwtAlgorithm[] {
  const { symmetricKeySize = 0, asymmetricKeyType, asymmetricKeyDetails: details } = key
  if (key.type === 'secret') return secretAlgorithms.filter((name) => Number(name.slice(2)) <= symmetricKeySize * 8)
  if (asymmetricKeyType === 'rsa') return (details?.modulusLength ?? 0) >= 2048 ? rsaAlgorithms : []
  const ofCurve = curves[details?.namedCurve ?? '']
  return ofCurve ? [ofCurve] : []
}

/** A key with the one algorithm that it may be used for. */
export interface PinnedKey {
  readonly key: KeyObject
  readonly algorithm: JwtAlgorithm
}

export function pinSecret(option: string, secret: KeyMaterial, algorithm: JwtAlgorithm = 'HS256'): PinnedKey {
  const key = secret instanceof KeyObject ? secret : createSecretKey(Buffer.from(secret))
  // Whoever has the public half of a pair could sign with it as a secret.
  if (key.type !== 'secret' || key.export().includes('-----BEGIN') || !algorithm.startsWith('HS')) {
    throw new ConfigError(`${option}: a secret is random bytes for an HS algorithm. For a key pair use privateKey`)
  }
  if (algorithmsFor(key).includes(algorithm)) return { key, algorithm }
  const needed = Number(algorithm.slice(2)) / 8
  throw new ConfigError(`${option} is too short: ${algorithm} needs ${needed} bytes or more. ${makeASecret}`)
}

export function pinHalf(option: string, half: 'private' | 'public', given: KeyMaterial, wanted?: JwtAlgorithm) {
  const key = parseHalf(half, given)
  if (key?.type !== half) throw new ConfigError(`${option} is not a ${half} key. Give unencrypted PEM, or a KeyObject`)
  const fitting = algorithmsFor(key)
  const algorithm = wanted ?? fitting[0]
  if (algorithm && fitting.includes(algorithm)) return { key, algorithm } satisfies PinnedKey
  const mend = fitting.length > 0 ? fitting.join(', ') : 'RSA of 2048 bits or more, or EC on P-256, P-384 or P-521'
  throw new ConfigError(`${option}: this key cannot be used${wanted ? ` with ${wanted}` : ''}. Use ${mend}`)
}

function parseHalf(half: 'private' | 'public', given: KeyMaterial): KeyObject | undefined {
  if (given instanceof KeyObject) return given
  try {
    return (half === 'private' ? createPrivateKey : createPublicKey)(Buffer.from(given))
  } catch {
    return undefined
  }
}
