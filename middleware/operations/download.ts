import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { basename, isAbsolute, relative, resolve, sep } from 'node:path'
import { failure } from '../pipeline/invocation-exception'
import { type Reply, reply } from '../pipeline/reply'

export interface DownloadOptions {
  /** The name to save under. Any text is safe here. @default the file's own name, or none */
  filename?: string
  /** @default what the operation `produces`, or else 'application/octet-stream' */
  type?: string
  /** Lets the browser show it. Never set this for users' HTML or SVG. @default false */
  inline?: boolean
}

export interface FileDownloadOptions extends DownloadOptions {
  /** The folder that the path starts at, and cannot leave. Always give it when a client chooses the path. */
  root?: string
}

type Content = string | Uint8Array | NodeJS.ReadableStream | ReadableStream

/** A reply that a browser saves as a file. Text is the content, never a path. */
export function download(content: Content, { filename, type, inline }: DownloadOptions = {}): Reply {
  return reply(200, typeof content === 'string' ? Buffer.from(content) : content, {
    'Content-Type': type,
    'Content-Disposition': [inline ? 'inline' : 'attachment', ...filenameParameters(filename)].join('; '),
    'X-Content-Type-Options': 'nosniff',
  })
}

/** Streams a file as a download. A path that names no file, or leaves `root`, is 404. */
export async function downloadFile(path: string, { root, ...options }: FileDownloadOptions = {}): Promise<Reply> {
  const file = resolve(root ?? '', path)
  const stats = root === undefined || isWithin(root, file) ? await stat(file).catch(ignoreMissing) : undefined
  if (!stats?.isFile()) throw failure('not_found', 'Not Found')
  // A file that grows meanwhile must not outrun its Content-Length.
  const content = stats.size === 0 ? '' : createReadStream(file, { end: stats.size - 1 })
  const made = download(content, { ...options, filename: options.filename ?? basename(file) })
  made.setHeader('Content-Length', stats.size)
  return made
}

function isWithin(root: string, file: string): boolean {
  const way = relative(root, file)
  return way.split(sep)[0] !== '..' && !isAbsolute(way)
}

function ignoreMissing(error: NodeJS.ErrnoException): undefined {
  // The last is Node's answer to a zero byte in a path.
  if (['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ERR_INVALID_ARG_VALUE'].includes(String(error.code))) return undefined
  throw error
}

/** RFC 6266: a plain ASCII name that every client reads, and the exact one as UTF-8 where that differs. */
function filenameParameters(filename = ''): string[] {
  // Folders, control characters, lone surrogates and the marks that reverse text could all disguise the file.
  const name = [...filename.slice(Math.max(filename.lastIndexOf('/'), filename.lastIndexOf('\\')) + 1)]
    .slice(-255)
    .join('')
    .replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}]/gu, '_')
  if (/^\.*$/.test(name)) return []
  const ascii = name.replace(/[^ -~]|["%]/gu, '_')
  const exact = encodeURIComponent(name).replace(
    /['()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  )
  return [`filename="${ascii}"`, ...(ascii === name ? [] : [`filename*=UTF-8''${exact}`])]
}
