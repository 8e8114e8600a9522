import type { Settings } from '../config/settings'

export function countAt(settings: Settings, key: string, least = 0): number | undefined {
  const value = settings.number(key)
  if (value === undefined || (Number.isInteger(value) && value >= least)) return value
  return settings.refuse(key, `expected a whole number, ${least} or more`)
}
