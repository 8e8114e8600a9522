import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'

const offline = ['--disable-quic', '--disable-background-networking', '--disable-component-update', '--disable-sync']

/** Starts the browser that the variable CHROMIUM names, or else the `chromium` on PATH. */
export function launchChromium() {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'chromium'))
  const executablePath = process.env.CHROMIUM || onPath.find(existsSync)
  if (!executablePath) throw new Error('chromium is not on PATH. Install it, or set CHROMIUM to its path')
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--no-first-run', ...offline] })
}
