import { randomUUID } from 'node:crypto'
import { createWriteStream, type WriteStream } from 'node:fs'
import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import { Writable } from 'node:stream'
import type { UploadedFile } from '../pipeline/invocation'

type Described = Omit<UploadedFile, 'size' | 'path'>

/** The files of one request. They have random names, and only this user can read them. */
export class Uploads {
  private readonly entries: { file: Described; stream: WriteStream; closed: Promise<void> }[] = []
  private isRemoved = false

  constructor(private readonly directory: string) {}

  open(file: Described): Writable {
    if (this.isRemoved) return new Writable({ write: (_chunk, _encoding, done) => done() })
    const stream = createWriteStream(join(this.directory, `combware-${randomUUID()}`), { flags: 'wx', mode: 0o600 })
    this.entries.push({ file, stream, closed: new Promise((resolve) => stream.once('close', resolve)) })
    return stream
  }

  /** The files in the order sent. It rejects if one could not be written whole, as on a full disk. */
  async stored(): Promise<UploadedFile[]> {
    const files: UploadedFile[] = []
    for (const { file, stream, closed } of this.entries) {
      await closed
      if (stream.errored) throw stream.errored
      // A browser sends a nameless, empty file for an input that was left blank.
      if (file.filename === '' && stream.bytesWritten === 0) continue
      files.push({ ...file, size: stream.bytesWritten, path: String(stream.path) })
    }
    return files
  }

  async remove(): Promise<void> {
    this.isRemoved = true
    const removals = this.entries.map(async ({ stream, closed }) => {
      stream.destroy()
      // A file that is still being opened would appear after its removal.
      await closed
      await rm(stream.path, { force: true })
    })
    await Promise.all(removals)
  }
}
