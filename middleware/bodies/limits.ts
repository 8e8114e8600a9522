import { tmpdir } from 'node:os'
import { resolve } from 'node:path'
import type { Live, Settings } from '../config/settings'
import { failure } from '../pipeline/invocation-exception'
import { checkOptions, is } from '../support/options'

/** Bytes as a number, or text with a unit: `'512kb'`, `'10mb'`, `'1gb'`. A kilobyte is 1,024 bytes. */
export type Size = number | string

export interface BodyOptions {
  /** The most that is held in memory: a JSON, form or text body, or the fields of a multipart one. @default '1mb' */
  limit?: Size
  /** The most fields in a form. @default 1000 */
  maxFields?: number
  /** The largest value of a form field. @default the `limit` */
  maxFieldSize?: Size
  uploads?: UploadOptions
}

export interface UploadOptions {
  /** The largest multipart body of an operation, files included. @default '50mb' */
  limit?: Size
  /** The largest single file. @default the uploads' `limit` */
  maxFileSize?: Size
  /** The most files in a body. 0 refuses all. @default 20 */
  maxFiles?: number
  /** Where files lie until the response ends. It is made if it is missing. @default the system's temporary folder */
  directory?: string
}

/** Sizes are in bytes. */
export interface Limits {
  body: number
  fields: number
  fieldSize: number
  partHeaders: number
  upload: number
  fileSize: number
  files: number
  directory: string
}

const megabyte = 2 ** 20
const units = ['b', 'kb', 'mb', 'gb']

function toBytes(size: unknown): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([kmg]?b)$/i.exec(String(size)) ?? []
  const bytes = typeof size === 'number' ? size : Math.floor(Number(amount) * 1024 ** units.indexOf(unit.toLowerCase()))
  return is.positive.test(bytes) ? bytes : undefined
}

const isSize = is.rule("a size such as 4096 or '10mb'", (value) => toBytes(value) !== undefined)

export function resolveLimits(options: BodyOptions, settings: Settings): Live<Limits> {
  checkOptions('bodies', options, { limit: isSize, maxFields: is.positive, maxFieldSize: isSize, uploads: is.object })
  const { uploads = {} } = options
  checkOptions('bodies.uploads', uploads, {
    limit: isSize,
    maxFileSize: isSize,
    maxFiles: is.count,
    directory: is.text,
  })

  return settings.live((current) => {
    const configured = readSettings(current)
    // As on Vert.x, `uploads.maxSize` caps every body. It never raises what is held in memory.
    const body = toBytes(options.limit) ?? Math.min(megabyte, configured.upload ?? megabyte)
    const upload = toBytes(uploads.limit) ?? configured.upload ?? 50 * megabyte
    return {
      body,
      fields: options.maxFields ?? configured.fields ?? 1000,
      fieldSize: toBytes(options.maxFieldSize) ?? configured.fieldSize ?? body,
      partHeaders: configured.partHeaders ?? 2048,
      upload,
      fileSize: toBytes(uploads.maxFileSize) ?? configured.fileSize ?? upload,
      files: uploads.maxFiles ?? 20,
      directory: resolve(uploads.directory ?? (configured.directory || tmpdir())),
    }
  })
}

function readSettings(settings: Settings): Partial<Limits> {
  // ServiceComb's -1 means "no limit". Here it leaves the default.
  const limit = (name: string) => {
    const key = `servicecomb.${name}`
    const value = settings.number(key)
    if (value === undefined || value === -1) return undefined
    return is.positive.test(value) ? value : settings.refuse(key, 'expected a whole number above 0, or -1')
  }
  return {
    upload: limit('uploads.maxSize'),
    fileSize: limit('uploads.maxFileSize'),
    fields: limit('rest.server.maxFormFields'),
    fieldSize: limit('rest.server.maxFormAttributeSize'),
    partHeaders: limit('rest.server.maxFormBufferedBytes'),
    directory: settings.text('servicecomb.uploads.directory'),
  }
}

export const tooLarge = (what: string, bytes: number) => failure('body_too_large', `${what} is over ${bytes} bytes`)

export const tooMany = (what: string, count: number) => failure('body_too_large', `the body has over ${count} ${what}`)

export function checkFieldSizes(fields: object, { fieldSize }: Limits): void {
  const values: string[] = Object.values(fields).flat()
  if (values.some((value) => Buffer.byteLength(value) > fieldSize)) throw tooLarge('a form field', fieldSize)
}
