export type BodyFormat = 'json' | 'form' | 'text' | 'multipart'

export type BodyParser = (...args: never[]) => unknown
