import { Socket } from 'node:net'
import type { Invocation } from '../pipeline/invocation'

/**
 * The requests that a stop must wait for. Only the latest of each connection is kept, since responses end in order:
 * a request then costs one lookup, and no listener.
 */
export class OpenRequests {
  private readonly latest = new Map<Socket, { invocation: Invocation }>()

  add(invocation: Invocation): void {
    const { socket } = invocation.req
    const slot = this.latest.get(socket)
    if (slot) slot.invocation = invocation
    else this.addConnection(socket, invocation)
  }

  on(socket: Socket): Invocation | undefined {
    return this.latest.get(socket)?.invocation
  }

  get running(): Invocation[] {
    return [...this.latest.values()].map(({ invocation }) => invocation).filter(({ res }) => !res.closed)
  }

  private addConnection(socket: Socket, invocation: Invocation): void {
    // A closed socket, or the stand-in of a serverless or test adapter, would never be heard to close.
    if (!(socket instanceof Socket) || socket.pending || socket.destroyed) return
    this.latest.set(socket, { invocation })
    socket.once('close', () => this.latest.delete(socket))
  }
}
