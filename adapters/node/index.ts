import type { RequestListener } from 'node:http'
import { type Chassis, internalsOf } from '../../middleware/chassis'
import { type NodeApp, NodeExchange } from './node-exchange'

export { guard } from './guard'
export type { NodeApp }

/** A listener for `http.createServer`. Requests that combware does not answer go on to `app`. */
export function toNode(chassis: Chassis, app: NodeApp = (_req, _res, next) => next()): RequestListener {
  const { pipeline } = internalsOf(chassis, 'toNode')
  return (req, res) => void pipeline.serve(new NodeExchange(pipeline, req, res, app))
}
