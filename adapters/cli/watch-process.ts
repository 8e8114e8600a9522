import { subscribe } from 'node:diagnostics_channel'
import { EventEmitter } from 'node:events'
import { Server } from 'node:net'
import { type Chassis, chassisChannel } from '../../middleware/chassis'
import { expressLister } from '../express/list-routes'
import { koaLister } from '../koa/list-routes'

/** What a module has made, whether or not it exports it. */
export interface Seen {
  readonly chassis: Chassis[]
  /** Those that were given to a server. */
  readonly apps: Set<object>
  /** When a server last would have begun to listen, by `performance.now()`. */
  listenedAt?: number
}

export const isApp = (value: object) => koaLister.isApp(value) || expressLister.isApp(value)

/** From now on servers only pretend to listen and no chassis starts, so nothing is warmed up or announced. */
export function watchProcess(): Seen {
  const seen: Seen = { chassis: [], apps: new Set() }
  const pretendToListen = (server: Server) => {
    for (const listener of server.listeners('request')) if (isApp(listener)) seen.apps.add(listener)
    seen.listenedAt = performance.now()
    server.address = () => ({ address: '127.0.0.1', family: 'IPv4', port: 1 })
  }

  Server.prototype.listen = function (this: Server, ...args: unknown[]) {
    pretendToListen(this)
    const callback = args.at(-1)
    if (typeof callback === 'function') this.once('listening', callback as () => void)
    // The module may wait for this before it adds the rest of its routes.
    process.nextTick(() => this.emit('listening'))
    return this
  }
  subscribe(chassisChannel, (message) => {
    const chassis = message as Chassis
    seen.chassis.push(chassis)
    chassis.publish = async () => {}
    chassis.start = async (server) => server && pretendToListen(server)
  })
  // Koa's `callback()` hides the app in a closure, but first counts its error listeners.
  const { listenerCount } = EventEmitter.prototype
  EventEmitter.prototype.listenerCount = function (...args) {
    if (koaLister.isApp(this)) seen.apps.add(this)
    return listenerCount.apply(this, args)
  }
  process.stdout.write = process.stderr.write.bind(process.stderr)
  return seen
}
