export type { BodyOptions, Size, UploadOptions } from './limits'
