import { isUtf8 } from 'node:buffer'
import type { IncomingMessage } from 'node:http'
import { brotliDecompress, gunzip, inflate } from 'node:zlib'
import { failure } from '../pipeline/invocation-exception'
import { tooLarge } from './limits'

const decompressors = new Map([
  ['gzip', gunzip],
  ['x-gzip', gunzip],
  ['deflate', inflate],
  ['br', brotliDecompress],
])

/** How the body is compressed, if it is. Throws a 415 failure for a way that cannot be undone. */
export function codingOf({ headers }: IncomingMessage): string | undefined {
  const coding = headers['content-encoding']?.toLowerCase()
  if (!coding || coding === 'identity') return undefined
  if (decompressors.has(coding)) return coding
  throw failure('unsupported_media_type', 'the Content-Encoding must be gzip, deflate or br', {
    headers: { 'Accept-Encoding': 'gzip, deflate, br' },
  })
}

/** Stops as soon as the output passes the limit. */
export function decompress(bytes: Buffer, coding: string, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const decompressor = decompressors.get(coding) as typeof gunzip
    decompressor(bytes, { maxOutputLength: limit }, (error: NodeJS.ErrnoException | null, plain) => {
      if (!error) resolve(plain)
      else if (error.code === 'ERR_BUFFER_TOO_LARGE') reject(tooLarge('the decompressed body', limit))
      else reject(failure('bad_body', `the body is not valid ${coding} data`))
    })
  })
}

export function charsetOf({ headers }: IncomingMessage): string {
  return /;\s*charset="?([^";\s]+)/i.exec(headers['content-type'] ?? '')?.[1]?.toLowerCase() ?? 'utf-8'
}

/** Refuses bytes that are not of their charset, where a parser would quietly put U+FFFD in their place. */
export function toUtf8(bytes: Buffer, charset: string): Buffer {
  if (charset === 'utf-8' && isUtf8(bytes)) return bytes
  const decoder = decoderFor(charset)
  try {
    return Buffer.from(decoder.decode(bytes))
  } catch {
    throw failure('bad_body', `the body is not valid ${decoder.encoding} text`)
  }
}

function decoderFor(charset: string) {
  try {
    return new TextDecoder(charset, { fatal: true })
  } catch {
    throw failure('unsupported_media_type', 'the charset of the body is unknown. Send UTF-8')
  }
}
