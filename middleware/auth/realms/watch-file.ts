import { statSync } from 'node:fs'

/** Changes with any edit, and when the file or a link to it is replaced. */
export function versionOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path)
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`
  } catch {
    return 'missing'
  }
}

/**
 * Polls, which also works on network drives and Kubernetes volumes. A version is reported once it has been seen
 * twice, so that a file is not read while it is being written. Returns the function that ends the watch.
 */
export function watchFile(path: string, intervalMs: number, onSettled: (version: string) => void): () => void {
  let previous: string | undefined
  const timer = setInterval(() => {
    const version = versionOf(path)
    if (version === previous) onSettled(version)
    previous = version
  }, intervalMs).unref()
  return () => clearInterval(timer)
}
