import type { BodyParser } from '../../middleware/pipeline/body-parser'
import type { KoaContext } from './koa-types'

export const parseWithKoaBody = (_ctx: KoaContext): BodyParser | undefined => undefined
