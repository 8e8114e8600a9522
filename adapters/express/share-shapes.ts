import type { IncomingMessage, ServerResponse } from 'node:http'

/**
 * Express swaps the prototypes of each request and response. From then on V8 makes them a new hidden class for every
 * property added, and no inline cache ever hits. Deleting a property turns them into dictionaries, which share one.
 */
export function shareShapes(req: IncomingMessage, res: ServerResponse): void {
  readd(req, 'url')
  readd(res, 'sendDate')
}

function readd<T extends object>(target: T, key: keyof T): void {
  const value = target[key]
  delete target[key]
  target[key] = value
}
