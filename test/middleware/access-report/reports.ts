import assert from 'node:assert/strict'
import type { AccessFinding, AccessReport, AuthOptions } from 'combware'

/** Every name has an account, and `root` is an administrator. */
export const authWith = (urls: Record<string, string>): AuthOptions => ({
  realms: [{ account: (name) => ({ roles: name === 'root' ? ['admin'] : [] }) }],
  jwt: { secret: 'a secret of more than thirty-two bytes' },
  urls,
})

export const routeIn = ({ routes }: AccessReport, label: string) =>
  routes.find(({ method, path }) => `${method} ${path}` === label) ?? assert.fail(`${label} is not listed`)

export const findingsOf = ({ findings }: AccessReport, wanted: AccessFinding['kind']) =>
  findings.filter(({ kind }) => kind === wanted).map(({ message }) => message)

/** The app's own routes, each as `GET /path: access`. */
export const verdictsIn = ({ routes }: AccessReport) =>
  routes.filter(({ operation }) => !operation).map(({ method, path, access }) => `${method} ${path}: ${access}`)
