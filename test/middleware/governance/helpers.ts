import { loadConfig } from 'combware'
import { tempFile } from '../../support/temp-files'

/** A microservice.yaml with these keys under `servicecomb`. */
export function configWith(t, keys: Record<string, unknown>) {
  const content = JSON.stringify({ servicecomb: { 'service.name': 'shop', ...keys } })
  return loadConfig(tempFile(t, 'microservice.yaml', content), { env: {} })
}

/** The statuses of `count` requests, sent one after another. */
export async function statuses(count: number, send: (index: number) => PromiseLike<{ status: number }>) {
  const seen = []
  for (let index = 0; index < count; index++) seen.push((await send(index)).status)
  return seen
}

export const from = (service: string) => ({ 'x-cse-context': JSON.stringify({ 'x-cse-src-microservice': service }) })
