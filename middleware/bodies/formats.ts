import type { IncomingMessage } from 'node:http'
import typeIs from 'type-is'
import type { BodyFormat } from '../pipeline/body-parser'

/** The media types of each format. */
export const mediaTypes = {
  json: ['application/json', 'application/*+json'],
  form: ['application/x-www-form-urlencoded'],
  text: ['text/*'],
  multipart: ['multipart/form-data'],
} satisfies Record<BodyFormat, string[]>

const formats = Object.keys(mediaTypes) as BodyFormat[]

export function carriesBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0
}

/** Nothing for a media type that has no parser. */
export function formatOf({ headers }: IncomingMessage): BodyFormat | undefined {
  const type = headers['content-type']
  if (type === 'application/json') return 'json'
  return type ? formats.find((format) => typeIs.is(type, mediaTypes[format])) : undefined
}
