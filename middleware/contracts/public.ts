export type { OpenApiDocument } from './openapi-document'
export type { OpenApiOptions } from './options'
