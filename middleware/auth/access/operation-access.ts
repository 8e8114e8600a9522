import type { Operation } from '../../pipeline/operation'
import { ConfigError } from '../../support/config-error'
import { type Check, checkRequirement, compileRequirements, needsLogin, parametersOf } from './requirement'

/** An operation's own rules, compiled. */
export interface OperationAccess {
  readonly check: Check
  readonly liftsDefaultLogin: boolean
}

const nameOf = ({ schemaId, operationId }: Operation) => `${schemaId}.${operationId}`

export const liftsDefaultLogin = ({ requires, alwaysOpen }: Operation) =>
  alwaysOpen || requires.some((requirement) => requirement.public || requirement.guest)

export function compileOperation(operation: Operation): OperationAccess {
  const { requires, path } = operation
  for (const requirement of requires) checkRequirement(nameOf(operation), requirement)
  const missing = requires.flatMap(parametersOf).find((name) => !path.includes(`{${name}}`))
  if (missing !== undefined) {
    throw new ConfigError(`${nameOf(operation)}: a permission takes {${missing}}, but ${path} has no such parameter`)
  }
  return { check: compileRequirements(requires), liftsDefaultLogin: liftsDefaultLogin(operation) }
}

/** Without `auth` nobody would enforce a requirement, which must not pass for protection. */
export function refuseRequirements(operations: readonly Operation[]): void {
  const guarded = operations.find(({ requires }) => requires.some((each) => needsLogin(each) || each.guest))
  if (!guarded) return
  throw new ConfigError(
    `${nameOf(guarded)} has an access requirement, but auth is not configured. Add auth: { realms, jwt } to the options`,
  )
}
