import { Socket } from 'node:net'
import { runDetached } from '../pipeline/current'
import type { Invocation } from '../pipeline/invocation'

const tidyMillis = 1000

/**
 * The requests that a stop must wait for. Only the latest of each connection is kept, since responses end in order:
 * a request then costs one lookup, and no listener.
 */
export class OpenRequests {
  private readonly latest = new Map<Socket, { invocation: Invocation | undefined }>()
  private tidying: NodeJS.Timeout | undefined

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
    return [...this.latest.values()].flatMap(({ invocation }) =>
      !invocation || invocation.res.closed ? [] : invocation,
    )
  }

  private addConnection(socket: Socket, invocation: Invocation): void {
    // A closed socket, or the stand-in of a serverless or test adapter, would never be heard to close.
    if (!(socket instanceof Socket) || socket.pending || socket.destroyed) return
    this.latest.set(socket, { invocation })
    socket.once('close', () => this.latest.delete(socket))
    this.tidying ??= runDetached(() => setInterval(() => this.forgetEnded(), tidyMillis).unref())
  }

  /** An idle connection must not keep its last request, with its body, in memory. */
  private forgetEnded(): void {
    for (const [socket, slot] of this.latest) {
      if (!slot.invocation?.res.closed) continue
      slot.invocation = undefined
      // Node's keep-alive timer holds the request too, as its async context. This one is made outside of any.
      if (socket.timeout) socket.setTimeout(socket.timeout)
    }
    if (this.latest.size > 0) return
    clearInterval(this.tidying)
    this.tidying = undefined
  }
}
