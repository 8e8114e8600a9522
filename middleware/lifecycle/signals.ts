import type { Logger } from '../support/logger'
import type { Shutdown } from './options'

/** Returns the function that gives the signals back. A repeat changes nothing: npm and a terminal both send one. */
export function stopOnSignals({ signals, exit }: Shutdown, stop: () => Promise<void>, logger: Logger): () => void {
  let wasSignalled = false
  async function onSignal(signal: string): Promise<void> {
    if (wasSignalled) return
    wasSignalled = true
    logger.info({ signal }, 'stopping')
    await stop()
    if (exit) process.exit()
  }
  for (const signal of signals) process.on(signal, onSignal)
  return () => {
    for (const signal of signals) process.off(signal, onSignal)
  }
}
