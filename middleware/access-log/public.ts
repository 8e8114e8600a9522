export type { AccessLogApi } from './index'
export type { AccessLogOptions } from './options'
