import type { Part, PartContext } from '../part'
import { clientAddress } from '../pipeline/client-address'
import { refuseRequirements } from './access/operation-access'
import { badCredentials, bearerChallenge } from './access/refusals'
import { upgradeAuthenticator } from './access/upgrade'
import { type AuthApi, disabledApi, refuseCall } from './api'
import { authSchema } from './login/routes'
import { type AuthOptions, checkAuthOptions } from './options'
import type { Realm } from './realms/realm'
import { createServices } from './services'
import type { RuleTable } from './urls/rule-table'

export { requirementsOf } from './decorators/declarations'
export type { AuthApi }

export interface AuthChassisOptions {
  /** Who may call what. With it, every route needs a login unless a rule says otherwise. @default off */
  auth?: AuthOptions
}
export const authOptionNames = ['auth'] as const

export interface AuthPart extends Part {
  api: AuthApi
  /** The URL rules, when auth is on. */
  rules?: RuleTable
}

export function createAuth(
  { auth, trustProxy }: AuthChassisOptions & { trustProxy?: readonly string[] },
  context: PartContext,
): AuthPart {
  if (auth === undefined) return { api: disabledApi, prepare: refuseRequirements }
  checkAuthOptions(auth)
  const { accounts, tokens, endpoints, rules, gate } = createServices(auth, context)
  const tokensFor = (method: keyof AuthApi) => tokens ?? refuseCall(method, 'auth.jwt')

  const api: AuthApi = {
    enabled: true,
    invalidate: (username) => accounts.invalidate(username === undefined ? undefined : nameIn('invalidate', username)),
    async revokeAll(username) {
      accounts.invalidate(nameIn('revokeAll', username))
      // The name as given comes first, so that a realm that is down keeps no token of that name alive.
      await tokensFor('revokeAll').revokeAll(username)
      const { ownName } = await accounts.loadExact(username)
      // The app may not have committed its change yet, so what was just read must not be kept.
      accounts.invalidate(ownName ?? username)
      if (ownName) await tokensFor('revokeAll').revokeAll(ownName)
    },
    async issueTokens(username) {
      const user = await accounts.load(nameIn('issueTokens', username))
      if (!user.isActive) throw badCredentials(bearerChallenge)
      return tokensFor('issueTokens').issue(user)
    },
    setKeys: (keys) => tokensFor('setKeys').setKeys(keys),
    authenticateUpgrade: upgradeAuthenticator(gate, { logger: context.logger, address: clientAddress(trustProxy) }),
    requirementsFor: (operation) => gate.requirementsFor(operation),
  }
  return {
    api,
    rules,
    filters: [{ name: 'auth', order: -10_000, afterReceiveRequest: (invocation) => gate.admit(invocation) }],
    schemas: [authSchema(auth.routes ?? {}, tokens, endpoints)],
    prepare: (operations) => gate.prepare(operations),
    ...attachRealms(auth.realms ?? [], rules, context),
  }
}

/** Attaches at once, since an app need never call `start`, and again when a start follows a stop. */
function attachRealms(
  realms: readonly Realm[],
  rules: RuleTable,
  { logger }: PartContext,
): Pick<Part, 'open' | 'close'> {
  const attach = () => realms.map((realm) => realm.attach?.({ logger, checkUrls: (urls) => void rules.compile(urls) }))
  let attachments: ReturnType<typeof attach> | undefined = attach()
  return {
    open() {
      attachments ??= attach()
    },
    close() {
      for (const detach of attachments ?? []) if (typeof detach === 'function') detach()
      attachments = undefined
    },
  }
}

/** A numeric id in place of a name would match nobody, and so fail in silence. */
function nameIn(method: keyof AuthApi, username: string): string {
  if (typeof username === 'string') return username
  throw new TypeError(`chassis.auth.${method} takes the user's name as text`)
}
