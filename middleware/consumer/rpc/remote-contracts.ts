import { LRUCache } from 'lru-cache'
import type { Discovery, ServiceInstance } from '../../registry/registry'
import { type Awaitable, andThen } from '../../support/awaitable'
import { isRecord, suggest } from '../../support/options'
import { latest } from '../balancing/version-rule'
import type { Caller } from '../caller'
import type { OutboundCall } from '../client/outbound-call'
import { noAnswer, RemoteException } from '../remote-exception'
import { type Contract, parseContract, type RemoteOperation } from './contract'

interface Entry {
  readonly loading: Promise<Contract>
  readonly loadedAt: number
  contract?: Contract
}

const maxContracts = 1000
/** A provider may gain a method without a new version, so a miss asks again, but not more often than this. */
const reloadAfterMillis = 5000

/** The contracts of other services, each as of the highest version that a call may reach. */
export class RemoteContracts {
  private entries: LRUCache<string, Entry> | undefined
  private readonly newestOf = new WeakMap<readonly ServiceInstance[], ServiceInstance>()

  constructor(
    private readonly caller: Caller,
    private readonly discovery: Discovery,
  ) {}

  operationFor(call: OutboundCall): Awaitable<RemoteOperation> {
    const operationId = String(call.operationId)
    return andThen(this.caller.balancerOf(String(call.service)).eligible(call), (instances) => {
      const newest = this.newestOf.get(instances) ?? (latest(instances)[0] as ServiceInstance)
      this.newestOf.set(instances, newest)
      const key = `${call.service} ${newest.version} ${call.schemaId}`
      const entry = this.entries?.get(key)
      const known = entry?.contract?.get(operationId)
      if (known) return known
      const isFresh = entry && (!entry.contract || Date.now() - entry.loadedAt < reloadAfterMillis)
      return (isFresh ? entry : this.load(key, call, newest, entry?.contract)).loading.then((contract) => {
        const operation = contract.get(operationId)
        if (operation) return operation
        throw noAnswer(call, 'no_contract', `is not in the contract. ${suggest(operationId, [...contract.keys()])}`)
      })
    })
  }

  /** Calls that come meanwhile share the load. A failure is not kept, and leaves the previous contract in use. */
  private load(key: string, call: OutboundCall, newest: ServiceInstance, previous: Contract | undefined): Entry {
    const entry: Entry = { loading: this.fetch(call, newest), loadedAt: Date.now(), contract: previous }
    this.entries ??= new LRUCache({ max: maxContracts })
    this.entries.set(key, entry)
    entry.loading.then(
      (contract) => Object.assign(entry, { contract }),
      () => previous ?? this.entries?.delete(key),
    )
    return entry
  }

  private async fetch(call: OutboundCall, newest: ServiceInstance): Promise<Contract> {
    const { service } = this.caller.balancerOf(String(call.service))
    // While the registry is down, the provider can still tell.
    const registered = await this.discovery.contractOf(service, newest, String(call.schemaId)).catch(() => undefined)
    const text = registered ?? (await this.askProvider(call))
    try {
      return parseContract(text)
    } catch (cause) {
      throw noAnswer(call, 'no_contract', 'has a contract that cannot be read', { cause })
    }
  }

  private async askProvider(call: OutboundCall): Promise<string> {
    const { headers, context, forwardToken, version } = call.options
    const path = '/scb/management/schema/contents'
    const { body } = await this.caller
      .send({
        destination: call.plan.destination,
        method: 'POST',
        path,
        options: { headers, context, forwardToken, version, idempotent: true },
        internal: true,
      })
      .catch((cause) => {
        if (!(cause instanceof RemoteException) || cause.code !== 'error_status') throw cause
        throw noAnswer(call, 'no_contract', `has no contract in the registry, and ${path} answered ${cause.status}`)
      })
    const contracts = isRecord(body) ? body : {}
    const text = contracts[String(call.schemaId)]
    if (typeof text === 'string') return text
    throw noAnswer(call, 'no_contract', `names no schema. ${suggest(String(call.schemaId), Object.keys(contracts))}`)
  }
}
