import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto'
import { runDetached } from '../../pipeline/current'
import { failure } from '../../pipeline/invocation-exception'
import type { Awaitable } from '../../support/awaitable'
import type { Logger } from '../../support/logger'
import { algorithmsFor } from './key-material'
import type { JwtAlgorithm } from './options'

export interface RemoteKey {
  readonly kid: unknown
  readonly key: KeyObject
  readonly algorithms: readonly JwtAlgorithm[]
}

export interface RemoteKeySettings {
  issuer: string
  url: URL
  cacheMs: number
  cooldownMs: number
  staleMs: number
}

const timeoutMs = 5000
const largestDocument = 256 * 1024
const mostKeys = 100

/** One issuer's JWKS, fetched when first needed. */
export class RemoteKeys {
  private keys: readonly RemoteKey[] = []
  private fetchedAt = -Infinity
  private triedAt = -Infinity
  private isFailing = false
  private fetching: Promise<void> | undefined

  constructor(
    private readonly settings: RemoteKeySettings,
    private readonly logger: Logger,
  ) {}

  /** Whether what this key verified may still be believed without asking `find` again. */
  isCurrent(key: RemoteKey, now: number): boolean {
    return now < this.fetchedAt + this.settings.cacheMs && this.keys.includes(key)
  }

  /** Throws a 503 failure when there are no keys to go by. */
  find(fits: (key: RemoteKey) => boolean): Awaitable<RemoteKey | undefined> {
    const now = Date.now()
    const known = this.keys.find(fits)
    if (known && this.isCurrent(known, now)) return known
    if (now >= this.triedAt + this.settings.cooldownMs) this.fetching ??= runDetached(() => this.refetch())
    // During an outage, nobody whose key is known waits for the next try.
    if (!this.fetching || (known && this.isFailing && this.isUsable(now))) return this.choose(fits)
    return this.fetching.then(() => this.choose(fits))
  }

  private isUsable(now: number): boolean {
    return now < this.fetchedAt + this.settings.cacheMs + this.settings.staleMs
  }

  private choose(fits: (key: RemoteKey) => boolean): RemoteKey | undefined {
    if (this.isUsable(Date.now())) return this.keys.find(fits)
    const headers = { 'Retry-After': Math.max(1, Math.ceil(this.settings.cooldownMs / 1000)) }
    throw failure('keys_unavailable', "the keys of the token's issuer cannot be had", { headers })
  }

  private async refetch(): Promise<void> {
    try {
      this.keys = await download(this.settings.url)
      this.fetchedAt = Date.now()
      this.isFailing = false
    } catch (err) {
      this.isFailing = true
      this.logger.warn({ err, issuer: this.settings.issuer }, "an issuer's keys could not be fetched")
    } finally {
      this.triedAt = Date.now()
      this.fetching = undefined
    }
  }
}

async function download(url: URL): Promise<RemoteKey[]> {
  const response = await fetch(url, { redirect: 'error', signal: AbortSignal.timeout(timeoutMs) })
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of response.body ?? []) {
    size += chunk.length
    if (size > largestDocument) throw new Error(`the JWKS is larger than ${largestDocument} bytes`)
    chunks.push(chunk)
  }
  if (!response.ok) throw new Error(`the JWKS URL answered ${response.status}`)
  const { keys } = JSON.parse(Buffer.concat(chunks).toString())
  if (!Array.isArray(keys)) throw new Error('the answer is not a JWKS')
  return keys.slice(0, mostKeys).flatMap(signingKeyIn)
}

/** Keys for other uses, of other kinds, or too weak are passed over. */
function signingKeyIn(jwk: JsonWebKey): RemoteKey[] {
  try {
    if ((jwk.use ?? 'sig') !== 'sig' || (Array.isArray(jwk.key_ops) && !jwk.key_ops.includes('verify'))) return []
    const key = createPublicKey({ key: jwk, format: 'jwk' })
    return [{ kid: jwk.kid, key, algorithms: algorithmsFor(key).filter((name) => name === (jwk.alg ?? name)) }]
  } catch {
    return []
  }
}
