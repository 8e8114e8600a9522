import { asFailure, failure, type InvocationException } from '../../pipeline/invocation-exception'

export const bearerChallenge = 'Bearer realm="application"'
export const basicChallenge = 'Basic realm="application", charset="UTF-8"'

const tokenProblems = {
  token_invalid: 'the token is not valid',
  token_expired: 'the token has expired',
  token_revoked: 'the token was revoked',
}

/** RFC 6750 names no error when no credentials came. */
export function loginNeeded(challenges: readonly string[]): InvocationException {
  return failure('token_missing', 'this needs a login', { headers: { 'WWW-Authenticate': challenges } })
}

export function badToken(code: keyof typeof tokenProblems): InvocationException {
  const challenge = `${bearerChallenge}, error="invalid_token", error_description="${tokenProblems[code]}"`
  return failure(code, tokenProblems[code], { headers: { 'WWW-Authenticate': challenge } })
}

export function badCredentials(challenge: string): InvocationException {
  const headers = { 'WWW-Authenticate': challenge }
  return failure('invalid_credentials', 'the user name or the password is wrong', { headers })
}

/** It does not say what is lacking, which would show a stranger how rights are laid out. */
export function forbidden(hasToken = false): InvocationException {
  const challenge = hasToken ? `${bearerChallenge}, error="insufficient_scope"` : undefined
  return failure('forbidden', 'you may not do this', { headers: { 'WWW-Authenticate': challenge } })
}

/** Whether an error is an answer for the client, rather than a fault. */
export function isRefusal(error: unknown): error is InvocationException {
  return error instanceof Error && asFailure in error
}
