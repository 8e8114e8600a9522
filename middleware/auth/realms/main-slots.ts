import { splitValueList } from './value-list'

/**
 * The places in Shiro's object graph that bear on who gets in, and what may stand there. Whatever is not listed
 * here may make Shiro stricter than we would be, and so stops the start.
 */
export interface Slot {
  /** Below `org.apache.shiro.` */
  readonly classes: readonly string[]
  readonly properties: Readonly<Record<string, Slot | ValueRule>>
}

export type ValueRule = (value: string) => 'honoured' | 'ignored' | 'refused'

export const readBoolean = (value: string): boolean | undefined =>
  /^(?:true|yes|y|on|1)$/i.test(value) || (/^(?:false|no|n|off|0)$/i.test(value) ? false : undefined)

const ignoring = (...names: string[]) => Object.fromEntries(names.map((name) => [name, (): 'ignored' => 'ignored']))
const honouredIf =
  (test: (value: string) => boolean): ValueRule =>
  (value) =>
    test(value) ? 'honoured' : 'refused'
const ignoredIfOff: ValueRule = (value) => (readBoolean(value) === false ? 'ignored' : 'refused')
const isBoolean = (value: string) => readBoolean(value) !== undefined

const hashService: Slot = {
  classes: ['crypto.hash.DefaultHashService'],
  // These shape new hashes only. A private salt would also bear on stored ones.
  properties: ignoring('hashAlgorithmName', 'defaultAlgorithmName', 'hashIterations', 'generatePublicSalt'),
}

const passwordService: Slot = {
  classes: ['authc.credential.DefaultPasswordService'],
  properties: {
    hashService,
    hashFormat: {
      classes: ['Shiro1', 'Shiro2'].map((name) => `crypto.hash.format.${name}CryptFormat`),
      properties: {},
    },
    hashFormatFactory: { classes: ['crypto.hash.format.DefaultHashFormatFactory'], properties: {} },
  },
}

const credentialsMatcher: Slot = {
  classes: [
    'authc.credential.PasswordMatcher',
    ...['Simple', 'Hashed', 'Md5', 'Sha1', 'Sha256', 'Sha384', 'Sha512'].map(
      (name) => `authc.credential.${name}CredentialsMatcher`,
    ),
  ],
  properties: {
    passwordService,
    hashAlgorithmName: honouredIf((value) => !value.includes('$')),
    hashIterations: honouredIf((value) => /^[+-]?\d{1,9}$/.test(value)),
    storedCredentialsHexEncoded: honouredIf(isBoolean),
    hashSalted: honouredIf(isBoolean),
  },
}

const permissionResolver: Slot = {
  classes: ['authz.permission.WildcardPermissionResolver'],
  properties: { caseSensitive: honouredIf((value) => readBoolean(value) === false) },
}

const realms: ValueRule = (value) => {
  const listed = splitValueList(value)
  if (!listed.includes('$iniRealm')) return 'refused'
  return listed.length === 1 ? 'honoured' : 'ignored'
}

const securityManager: Slot = {
  classes: ['mgt.DefaultSecurityManager', 'web.mgt.DefaultWebSecurityManager'],
  properties: {
    ...ignoring('sessionManager', 'sessionMode', 'cacheManager', 'rememberMeManager', 'subjectDAO', 'eventBus'),
    realm: realms,
    realms,
    authenticator: {
      classes: ['authc.pam.ModularRealmAuthenticator'],
      properties: {
        ...ignoring('authenticationListeners'),
        realms,
        authenticationStrategy: {
          classes: ['authc.pam.AtLeastOneSuccessfulStrategy', 'authc.pam.FirstSuccessfulStrategy'],
          properties: ignoring('stopAfterFirstSuccess'),
        },
      },
    },
    authorizer: {
      classes: ['authz.ModularRealmAuthorizer'],
      properties: { ...ignoring('rolePermissionResolver'), realms, permissionResolver },
    },
  },
}

const iniRealm: Slot = {
  classes: [],
  properties: {
    ...ignoring('name', 'cacheManager', 'cachingEnabled', 'rolePermissionResolver'),
    ...ignoring('authenticationCachingEnabled', 'authenticationCacheName'),
    ...ignoring('authorizationCachingEnabled', 'authorizationCacheName'),
    credentialsMatcher,
    permissionResolver,
  },
}

/** Every filter may be switched off, which only makes Shiro the laxer, and may name pages that we never redirect to. */
const filter = (classes: string[], properties: Slot['properties'] = {}): Slot => ({
  classes: classes.map((name) => `web.filter.${name}`),
  properties: { ...ignoring('enabled', 'name', 'loginUrl', 'successUrl', 'unauthorizedUrl'), ...properties },
})
const challenge = ignoring('applicationName', 'authcScheme')
const formFields = ignoring('usernameParam', 'passwordParam', 'rememberMeParam', 'failureKeyAttribute')

/** The objects that Shiro has ready before the first line of `[main]`. */
export const predefined: Readonly<Record<string, Slot>> = {
  securityManager,
  iniRealm,
  filterChainResolver: {
    classes: [],
    properties: {
      ...ignoring('allowAccessByDefault'),
      caseInsensitive: honouredIf((value) => readBoolean(value) === true),
    },
  },
  anon: filter(['authc.AnonymousFilter']),
  authc: filter(['authc.FormAuthenticationFilter', 'authc.PassThruAuthenticationFilter'], formFields),
  authcBasic: filter(['authc.BasicHttpAuthenticationFilter'], challenge),
  authcBearer: filter(['authc.BearerHttpAuthenticationFilter'], challenge),
  user: filter(['authc.UserFilter']),
  logout: filter(['authc.LogoutFilter'], { ...ignoring('redirectUrl'), postOnlyLogout: ignoredIfOff }),
  roles: filter(['authz.RolesAuthorizationFilter']),
  perms: filter(['authz.PermissionsAuthorizationFilter']),
  rest: filter(['authz.HttpMethodPermissionFilter']),
  ssl: filter(['authz.SslFilter'], ignoring('port', 'hsts')),
  port: filter(['authz.PortFilter'], ignoring('port')),
  ip: filter(['authz.IpFilter']),
  noAccess: filter(['authz.NoAccessFilter']),
  noSessionCreation: filter(['session.NoSessionCreationFilter']),
  invalidRequest: filter(['InvalidRequestFilter'], {
    blockSemicolon: ignoredIfOff,
    blockBackslash: ignoredIfOff,
    blockNonAscii: ignoredIfOff,
    blockTraversal: ignoredIfOff,
  }),
}
