import type { TestContext } from 'node:test'
import { type ChassisOptions, createChassis, defineRpcSchema } from 'combware'
import { toNode } from 'combware/node'
import { type ServiceCenterOptions, serviceCenter } from 'combware/service-center'
import { listen } from '../../support/hosts'
import { memoryLogger } from '../../support/memory-logger'
import { serviceCenterFor, uniqueApplication } from '../../support/service-center'

/** One application on a Service Center, whose services reach the server through `relay`. */
export async function fleetFor(t: TestContext, kind?: { wantsToken: boolean }) {
  const chassises = []
  // First, so that they unregister while the server is still there.
  t.after(() => Promise.all(chassises.map((chassis) => chassis.stop())))
  const center = await serviceCenterFor(t, kind)
  const relay = await center.relay()
  const application = uniqueApplication()

  /** A service that is not started yet. Its RPC method `who.are` answers with its port and the context that it got. */
  async function member(name: string, options: ChassisOptions = {}, registry: ServiceCenterOptions = {}) {
    const logger = memoryLogger()
    const who = defineRpcSchema({
      schemaId: 'who',
      methods: { are: { handle: (_input, { context }) => ({ port: served.port, context }) } },
    })
    const patient = { timeout: '20s', stopTimeout: '20s', heartbeatInterval: '1h', pollInterval: 20 }
    const chassis = createChassis({
      logger,
      schemas: [who],
      registry: serviceCenter({ address: relay.url, account: center.account, ...patient, ...registry }),
      ...options,
      service: { application, name, version: '1.0.0', ...options.service },
    })
    chassises.push(chassis)
    const served = await listen(t, toNode(chassis))
    const self = {
      ...served,
      chassis,
      logger,
      start: () => chassis.start(served.server).then(() => self),
      /** Calls a provider. A failure gives its code. */
      ask: (provider: string, version?: string) =>
        chassis.client
          .post<{ port; context }>(`cse://${provider}/who/are`, { version })
          .catch(({ code }) => ({ code })),
    }
    return self
  }

  const start = async (...given: Parameters<typeof member>) => (await member(...given)).start()

  /** A service's instances as the server lists them. */
  async function listed(name: string, environment = '') {
    const query = new URLSearchParams({ appId: application, serviceName: name, env: environment, noCache: 'true' })
    return (await center.ask('GET', `/instances?${query}`)).instances ?? []
  }

  return { center, relay, application, member, start, listed }
}
