export type BodyParser = (...args: never[]) => unknown
