// Compiled in both decorator modes by each compiler. `observe` tells who got through each call.
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import {
  createChassis,
  Get,
  Public,
  RequiresAuthentication,
  RequiresGuest,
  RequiresPermissions,
  RequiresRoles,
  RequiresUser,
  RestSchema,
} from 'combware'
import { toNode } from 'combware/node'

/** Someone else's decorator, which hides the function that it wraps. */
function Traced<Method>(method: Method, context: { kind: 'method' }): Method
function Traced(prototype: object, name: string, descriptor: PropertyDescriptor): void
function Traced(target: unknown, _context: unknown, descriptor?: PropertyDescriptor): unknown {
  const method = descriptor ? descriptor.value : target
  function traced(this: unknown, ...args: unknown[]) {
    return method.apply(this, args)
  }
  return descriptor ? { ...descriptor, value: traced } : traced
}

@RequiresRoles('viewer')
@RestSchema({ schemaId: 'orders', path: '/orders' })
@RequiresUser()
class Orders {
  static readonly label = 'orders'
  readonly #kept = 'kept'
  field = () => {}

  static report() {
    return Orders.label.length
  }

  @Get('/plain')
  plain() {
    return this.#kept
  }

  unbound() {}

  @Get('/replaced')
  @RequiresRoles('clerk')
  replaced() {}

  @RequiresPermissions('order:edit')
  @Get('/added')
  added() {}

  @Get('/open')
  @Public()
  open() {}

  @Traced
  @RequiresRoles('clerk')
  hidden() {}
}

class Undecorated extends Orders {
  override plain() {
    return 'overridden'
  }
  override replaced() {}
  override hidden() {}
  extra() {}
}

@RequiresRoles('clerk')
class Stricter extends Orders {
  @RequiresRoles('viewer')
  override replaced() {
    super.replaced()
  }

  @RequiresPermissions('order:edit')
  override open() {}
}

@RestSchema({ schemaId: 'service', path: '/service' })
class Service {
  @RequiresRoles('clerk')
  static create() {}

  @RequiresRoles(['viewer', 'clerk'])
  all() {}

  @RequiresRoles(['viewer', 'clerk'], { logical: 'or' })
  any() {}

  @RequiresRoles('viewer')
  @RequiresPermissions('order:edit')
  async stacked() {}

  @RequiresAuthentication()
  authenticated() {}

  @RequiresUser()
  user() {}

  @Get('/guest')
  @RequiresGuest()
  guest() {}

  @Get('/inherited')
  @RequiresRoles('clerk')
  inherited() {}

  free() {}
}

class SubService extends Service {
  override inherited() {}
}

@Public()
class Watched {
  @RequiresRoles('clerk')
  inherited() {}
}

class SubWatched extends Watched {
  override inherited() {}
}

@RequiresRoles('viewer')
@RequiresRoles('clerk')
class Twice {
  static count() {}
  run() {}
}

const detached = (method: () => unknown) => () => method()

const calls: Record<string, () => unknown> = {
  'class rule': () => new Orders().plain(),
  'class rule, detached': detached(new Orders().unbound),
  'class rule, static': () => Orders.report(),
  'class rule, arrow field': () => new Orders().field(),
  'method replaces class': () => new Orders().replaced(),
  'method replaces class, detached': detached(new Orders().replaced),
  'kinds add up': () => new Orders().added(),
  'kinds add up, detached': detached(new Orders().added),
  public: () => new Orders().open(),
  'under a foreign decorator': () => new Orders().hidden(),
  'override keeps class rule': () => new Undecorated().plain(),
  'override keeps method rule': () => new Undecorated().replaced(),
  'override keeps hidden rule': () => new Undecorated().hidden(),
  'new method of a subclass': () => new Undecorated().extra(),
  'subclass replaces class': () => new Stricter().plain(),
  'subclass replaces class, detached': detached(new Stricter().unbound),
  'override replaces method': () => new Stricter().replaced(),
  'override ends public': () => new Stricter().open(),
  static: () => Service.create(),
  'static, detached': detached(Service.create),
  'list means all': () => new Service().all(),
  'list with or': () => new Service().any(),
  stacked: () => new Service().stacked(),
  authentication: () => new Service().authenticated(),
  user: () => new Service().user(),
  guest: () => new Service().guest(),
  undecorated: () => new Service().free(),
  'override with no class decorator': () => new SubService().inherited(),
  'override under a public class': () => new SubWatched().inherited(),
  'subclass replaces class, static': () => Stricter.report(),
  'two rules on one class': () => new Twice().run(),
  'two rules on one class, static': () => Twice.count(),
}
const operations = [
  'orders/plain',
  'orders/replaced',
  'orders/added',
  'orders/open',
  'service/guest',
  'service/inherited',
]

const accounts: Record<string, { roles: string[]; permissions?: string[] }> = {
  viewer: { roles: ['viewer'] },
  clerk: { roles: ['clerk'], permissions: ['order:edit'] },
  both: { roles: ['viewer', 'clerk'], permissions: ['order:edit'] },
}

export async function observe(): Promise<Record<string, string>> {
  const chassis = createChassis({
    logger: { info() {}, warn() {}, error: console.error },
    schemas: [new Undecorated(), new SubService()],
    auth: {
      realms: [{ account: (name) => accounts[name] }],
      jwt: { secret: 's'.repeat(32) },
      urls: { '/call': 'anon' },
    },
  })
  const app = toNode(chassis, async (req, res) => {
    await calls[String(req.headers.call)]?.()
    res.end()
  })
  const server = createServer(app)
  await once(server.listen(0, '127.0.0.1'), 'listening')

  async function admitted(path: string, call = '') {
    const names = []
    for (const name of ['nobody', ...Object.keys(accounts)]) {
      const authorization = name in accounts ? (await chassis.auth.issueTokens(name)).access_token : ''
      const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/${path}`
      const { ok, status } = await fetch(url, { headers: { authorization, call } })
      if (ok) names.push(name)
      else if (status !== (name in accounts ? 403 : 401)) names.push(`${name}:${status}`)
    }
    return names.join(' ')
  }

  const seen: Record<string, string> = {
    name: `${Orders.name} ${new Undecorated() instanceof Orders && new Orders().constructor === Orders}`,
  }
  for (const call of Object.keys(calls)) seen[call] = await admitted('call', call)
  for (const path of operations) seen[path] = await admitted(path)
  server.close().closeAllConnections()
  return seen
}
