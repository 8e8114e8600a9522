import type { Settings } from '../config/settings'

const key = (name: string) => `servicecomb.http.dispatcher.rest.${name}`

export function readDispatcherSettings(settings: Settings) {
  return {
    enabled: settings.boolean(key('enabled')) ?? true,
    order: settings.number(key('order')) ?? 2 ** 31 - 1,
    prefix: prefixIn(settings),
  }
}

/** ServiceComb makes a prefix of the pattern by dropping its last five characters, so only this shape can work. */
function prefixIn(settings: Settings): string {
  const pattern = settings.text(key('pattern'))
  if (!pattern) return ''
  const prefix = /^((?:\/[\w.~-]+)*)\/?\(\.\*\)$/.exec(pattern)?.[1]
  return prefix ?? settings.refuse(key('pattern'), 'expected a path prefix followed by /(.*), such as /api/(.*)')
}
