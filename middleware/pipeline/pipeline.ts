import { type Awaitable, isThenable } from '../support/awaitable'
import { byOrder } from '../support/by-order'
import { attach, invocationOf, runAs } from './current'
import { checkHandler, dispatcherStep, handlerStep, placeDispatcher, restStep, type Step } from './dispatch-chain'
import type { Exchange } from './exchange'
import { FilterChain, placeFilter } from './filter-chain'
import { failure } from './invocation-exception'
import type { Placed } from './placement'
import type { Dispatcher, FailureHandler, Handler, HttpServerFilter, Placement, RestDispatcher } from './plugins'
import { type Reply, reply } from './reply'
import { undecodablePath } from './request-path'
import { Responder } from './responder'
import { ServerInvocation, type Surroundings } from './server-invocation'

/** The built-in plugins and the user's. Among equal orders the built-in ones come first. */
export interface Plugins<T> {
  builtIn: readonly T[]
  own: readonly T[]
}

export interface PipelineParts extends Surroundings {
  /** Run in the order given, ahead of every filter, and before the request is checked. */
  entry: readonly HttpServerFilter[]
  /** Sets `invocation.operation`, once the request has been checked. */
  locate: HttpServerFilter['afterReceiveRequest']
  filters: Plugins<HttpServerFilter>
  handlers: readonly Handler[]
  dispatchers: Plugins<Dispatcher>
  rest: RestDispatcher | undefined
  failureHandler: FailureHandler | undefined
}

export interface ExplainedStep {
  name: string
  order: number
  pattern?: string
}

/** The resolved chains, each in running order. */
export interface Explanation {
  /** The built-in steps that come before every filter. */
  entry: string[]
  filters: ExplainedStep[]
  handlers: { name: string }[]
  dispatchers: ExplainedStep[]
}

export class Pipeline {
  private readonly filters: Placed<HttpServerFilter>[]
  private readonly dispatchers: Placed<Dispatcher | RestDispatcher>[]
  private readonly entry: HttpServerFilter[]
  /** The chain of every request, unless some filter has a pattern or a switch. */
  private readonly fixedChain: FilterChain | undefined
  private readonly dispatch: Step
  private readonly responder: Responder

  constructor(private readonly parts: PipelineParts) {
    const { handlers, rest } = parts
    this.filters = byOrder(placeAll('filters', parts.filters, placeFilter))
    const dispatchers = placeAll('dispatchers', parts.dispatchers, placeDispatcher)
    this.dispatchers = byOrder([
      ...dispatchers,
      ...(rest ? [{ plugin: rest, name: 'rest', order: rest.order, applies: undefined }] : []),
    ])
    for (const [index, handler] of handlers.entries()) checkHandler(handler, `handlers[${index}]`)

    const readsPath = this.filters.length + this.dispatchers.length + handlers.length > 0
    this.entry = [
      ...parts.entry,
      { afterReceiveRequest: (invocation) => check(invocation as ServerInvocation, readsPath) },
    ]
    if (parts.locate) this.entry.push({ afterReceiveRequest: parts.locate })
    this.fixedChain = this.filters.some(({ applies }) => applies) ? undefined : this.chainOf(this.filters)

    const dispatch = this.dispatchers.reduceRight<Step>(
      (next, placed) =>
        rest && placed.plugin === rest ? restStep(rest, next) : dispatcherStep(placed as Placed<Dispatcher>, next),
      (invocation, hold) => invocation.exchange.runApp(hold, () => this.unanswered(invocation)),
    )
    this.dispatch = handlers.reduceRight((next, handler) => handlerStep(handler, next), dispatch)
    this.responder = new Responder(parts.failureHandler)
  }

  /** Whether this request has been through here before, by way of another mount. */
  hasSeen(req: Exchange['req']): boolean {
    return this.invocationOf(req) !== undefined
  }

  /** Serves one request. It never throws or rejects. */
  serve(exchange: Exchange): Awaitable<void> {
    const invocation = new ServerInvocation(exchange, this.parts)
    attach(invocation)
    return runAs(invocation, () => this.run(invocation))
  }

  /** For an error that a host meets after the reply was handed over. */
  failLate({ req }: Exchange, error: unknown): Awaitable<void> {
    const invocation = this.invocationOf(req) as ServerInvocation
    return runAs(invocation, () => this.responder.failLate(invocation, error))
  }

  /** For an error of the app's that comes after its answer. */
  cut({ req }: Exchange, error: unknown): void {
    this.responder.cut(this.invocationOf(req) as ServerInvocation, error)
  }

  explain(): Explanation {
    return {
      entry: this.parts.entry.map(({ name }) => String(name)),
      filters: this.filters.map(explainStep),
      handlers: this.parts.handlers.map(({ name }) => ({ name })),
      dispatchers: this.dispatchers.map(explainStep),
    }
  }

  private invocationOf(req: Exchange['req']): ServerInvocation | undefined {
    let invocation = invocationOf(req) as ServerInvocation | undefined
    while (invocation && invocation.surroundings !== this.parts) invocation = invocation.outer
    return invocation
  }

  private run(invocation: ServerInvocation): Awaitable<void> {
    const { responder } = this
    const filters = this.fixedChain ?? this.chainFor(invocation)
    filters.watchCompletion(invocation)
    let result: Awaitable<Reply>
    try {
      const answer = filters.receive(invocation)
      result = isThenable(answer)
        ? answer.then((early) => early ?? this.pass(invocation, filters))
        : (answer ?? this.pass(invocation, filters))
    } catch (error) {
      return responder.fail(invocation, filters, error)
    }
    if (!isThenable(result)) return responder.answer(invocation, filters, result)
    return result.then(
      (made) => responder.answer(invocation, filters, made),
      (error) => responder.fail(invocation, filters, error),
    )
  }

  private pass(invocation: ServerInvocation, filters: FilterChain): Awaitable<Reply> {
    // A filter has answered on `invocation.res` itself, or there is nobody left to answer.
    if (invocation.exchange.headSent) return reply(invocation.res.statusCode)
    if (invocation.clientLeft) throw new DOMException('the client left', 'AbortError')
    return this.dispatch(invocation, filters.watchesResponse)
  }

  private chainOf(filters: readonly Placed<HttpServerFilter>[]): FilterChain {
    return new FilterChain([...this.entry, ...filters.map(({ plugin }) => plugin)])
  }

  private chainFor(invocation: ServerInvocation): FilterChain {
    try {
      return this.chainOf(this.filters.filter(({ applies }) => !applies || applies(invocation)))
    } catch (error) {
      // A switch that throws may belong to a guard, so the request fails as soon as it is logged and has CORS headers.
      const always = this.filters.filter(({ applies }) => !applies).map(({ plugin }) => plugin)
      return new FilterChain([...this.entry, { afterReceiveRequest: () => Promise.reject(error) }, ...always])
    }
  }

  private unanswered(invocation: ServerInvocation): Error {
    const allowed = this.parts.rest?.allowedMethods(invocation) ?? []
    if (allowed.length === 0) return failure('not_found', 'Not Found')
    return failure('method_not_allowed', 'Method Not Allowed', { headers: { Allow: allowed.join(', ') } })
  }
}

/** A path that cannot be decoded is the app's own business only while nothing here decides by path. */
function check(invocation: ServerInvocation, readsPath: boolean): void {
  if (invocation.flaw === 'unparsable') throw failure('bad_path', 'the request target is not a URL')
  if (invocation.flaw === 'undecodable' && readsPath) throw undecodablePath()
  invocation.receiveContext()
}

function placeAll<T extends Placement>(
  option: string,
  { builtIn, own }: Plugins<T>,
  place: (plugin: T, option: string) => Placed<T>,
): Placed<T>[] {
  return [
    ...builtIn.map((plugin) => place(plugin, String(plugin.name))),
    ...own.map((plugin, index) => place(plugin, `${option}[${index}]`)),
  ].filter(({ plugin }) => plugin.enabled !== false)
}

function explainStep({ name, order, plugin }: Placed<Placement>): ExplainedStep {
  return plugin.pattern === undefined ? { name, order } : { name, order, pattern: String(plugin.pattern) }
}
