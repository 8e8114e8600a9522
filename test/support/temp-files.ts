import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { TestContext } from 'node:test'

/** An empty folder that goes when the test ends. */
export function tempFolder(t: TestContext): string {
  const folder = mkdtempSync(join(tmpdir(), 'combware-'))
  t.after(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

export function tempFile(t: TestContext, name: string, content: string | Uint8Array): string {
  const path = join(tempFolder(t), name)
  writeFileSync(path, content)
  return path
}
