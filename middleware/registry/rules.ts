import { checkOptions, is, isRecord } from '../support/options'
import type { DataCenter } from './registry'

export const instanceStatuses = ['UP', 'DOWN', 'STARTING', 'TESTING', 'OUTOFSERVICE'] as const
export type InstanceStatus = (typeof instanceStatuses)[number]

export const isProperties = is.rule(
  'an object whose values are text',
  (value) => isRecord(value) && Object.values(value).every((each) => typeof each === 'string'),
)

export const isPlaceName = is.rule(
  'up to 128 letters, digits, "_", "." and "-"',
  (value) => typeof value === 'string' && /^[\w.-]{1,128}$/.test(value),
)

export function checkDataCenter(option: string, dataCenter: DataCenter): void {
  const required = is.required(isPlaceName)
  checkOptions(option, dataCenter, { name: required, region: required, availableZone: required })
}
