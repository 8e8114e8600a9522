import { randomUUID } from 'node:crypto'
import type { TestContext } from 'node:test'
import { listen } from './hosts'
import { serviceCenterDouble } from './service-center-double'

const { SERVICE_CENTER_URL: address, SERVICE_CENTER_USER: name, SERVICE_CENTER_PASSWORD: password } = process.env

/** The server to test against in place of the double. It has an account when it runs with `rbac.enable`. */
export const realServiceCenter = address ? { address, account: name ? { name, password } : undefined } : undefined

/** Keeps each test to itself on a server that outlives it. */
export const uniqueApplication = () => `test-${randomUUID()}`

/**
 * A Service Center for one test: the real one if there is one, or else the double.
 * `wantsToken` puts the double in the place of a real one that runs without `rbac.enable`.
 */
export async function serviceCenterFor(t: TestContext, { wantsToken = false } = {}) {
  const ofDouble = wantsToken ? { name: 'root', password: 'Only-for-tests-1' } : undefined
  const { address, account } =
    realServiceCenter && (realServiceCenter.account || !wantsToken)
      ? realServiceCenter
      : { address: (await listen(t, serviceCenterDouble(ofDouble))).url, account: ofDouble }

  const send = (path: string, method: string, body?: object, headers?: object) =>
    fetch(`${address}${path}`, {
      method,
      body: body && JSON.stringify(body),
      headers: { 'content-type': 'application/json', ...headers },
    }).then(async (response) => JSON.parse((await response.text()) || '{}'))
  const login = account && { authorization: `Bearer ${(await send('/v4/token', 'POST', account)).token}` }

  return {
    account,
    /** Speaks to the server as an operator would. */
    ask: (method: string, path: string, body?: object) => send(`/v4/default/registry${path}`, method, body, login),
    relay: () => relayTo(t, address),
  }
}

/** An address of the server that keeps what passes through it, and that a test can break. */
async function relayTo(t: TestContext, address: string) {
  const state = {
    mode: 'up' as 'up' | 'down' | 'silent' | 'proxy error',
    /** A token that the server is to stop taking. */
    spoiledToken: undefined as string | undefined,
    /** Runs when the server has answered, and holds the answer back until it settles. */
    beforeAnswer: (_line: string): unknown => undefined,
    /** The real server goes on listing the instances of a deleted service from its cache, for two minutes. */
    bypassesCache: false,
    attempts: 0,
    seen: [] as { line: string; status: number; authorization: string | undefined }[],
  }
  const { url } = await listen(t, async (req, res) => {
    state.attempts++
    if (state.mode === 'silent') return
    if (state.mode === 'down') return req.socket.destroy()
    if (state.mode === 'proxy error') return res.writeHead(502).end('<h1>Bad Gateway</h1>')
    const {
      host: _host,
      connection: _connection,
      'content-length': _length,
      ...headers
    } = req.headers as Record<string, string>
    const { authorization } = headers
    if (authorization && authorization === state.spoiledToken) headers.authorization = 'Bearer spoiled'
    try {
      const body = Buffer.concat(await req.toArray())
      const url = new URL(`${address}${req.url}`)
      if (state.bypassesCache) url.searchParams.set('noCache', 'true')
      const answer = await fetch(url, { method: req.method, headers, body: body.length ? body : null })
      const text = await answer.text()
      const line = `${req.method} ${req.url.replace('/v4/default/registry', '')}`
      state.seen.push({ line, status: answer.status, authorization })
      await state.beforeAnswer(line)
      res.writeHead(answer.status, { 'x-resource-revision': answer.headers.get('x-resource-revision') ?? [] }).end(text)
    } catch {
      req.socket.destroy()
    }
  })
  return Object.assign(state, {
    url,
    matching: (pattern: RegExp) => state.seen.filter(({ line }) => pattern.test(line)),
  })
}
