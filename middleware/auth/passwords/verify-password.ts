import { createHash, timingSafeEqual } from 'node:crypto'
import { computeHash } from './hash-pool'
import { isPasswordHash, parseStoredHash, type StoredHash } from './stored-hash'

export const maxPasswordBytes = 4096
const bcryptPasswordBytes = 72

/**
 * Checks a password against a `$shiro1$`, `$shiro2$`, bcrypt or argon2 string, or against plain text.
 * An empty password never matches, nor does a hash that is broken, unknown or too costly.
 * Rejects with the 503 `overloaded` failure while too many checks are waiting.
 */
export async function verifyPassword(password: string, stored: string): Promise<boolean> {
  if (typeof password !== 'string' || typeof stored !== 'string') return false
  if (!isPasswordHash(stored)) return matchesPlainText(password, stored)
  const parsed = parseStoredHash(stored)
  return parsed !== undefined && matchesHash(password, parsed)
}

/** Compares digests, so that the time tells nothing of how much was right. */
export function matchesPlainText(password: string, stored: string): boolean {
  // As UTF-16, since UTF-8 would turn all lone surrogates into the same character.
  const digest = (text: string) => createHash('sha256').update(text, 'utf16le').digest()
  return timingSafeEqual(digest(password), digest(stored)) && password !== ''
}

export async function matchesHash(password: string, { cost, salt, hash }: StoredHash): Promise<boolean> {
  if (password === '' || Buffer.byteLength(password) > maxPasswordBytes) return false
  const bytes = new TextEncoder().encode(password)
  const counted = cost.kind === 'bcrypt' ? bytes.subarray(0, bcryptPasswordBytes) : bytes
  // A small Buffer is a view of a shared one, all of which would be copied to the thread.
  const computed = await computeHash({ ...cost, password: counted, salt: Uint8Array.from(salt) })
  // bcrypt stops reading at a zero byte, and stores 23 of the 24 bytes that it computes.
  const cutShort = cost.kind === 'bcrypt' && counted.includes(0)
  return timingSafeEqual(computed.subarray(0, hash.length), hash) && !cutShort
}
