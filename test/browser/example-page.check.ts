import assert from 'node:assert/strict'
import { after, before, describe, test } from 'node:test'
import { runExample } from '../support/example'
import { until } from '../support/wire'
import { launchChromium } from './chromium'

describe("the example's page", () => {
  let example
  let urls
  let browser
  before(async () => {
    example = runExample()
    urls = await example.opened()
    browser = await launchChromium()
  })
  after(async () => {
    example.child.kill('SIGKILL')
    await browser?.close()
  })

  /** The test fails if the page throws, breaks its security policy, or asks anyone but the shop. */
  async function open(t, options = {}) {
    const page = await browser.newPage(options)
    const faults = []
    page.on('pageerror', (error) => faults.push(error.message))
    page.on('console', (message) => /Content Security|CORS/.test(message.text()) && faults.push(message.text()))
    page.on('request', (sent) => Object.values(urls).includes(new URL(sent.url()).origin) || faults.push(sent.url()))
    t.after(async () => {
      await page.close()
      assert.deepEqual(faults, [])
    })
    await page.goto(urls.koa)
    await page.locator('main:not([inert])').waitFor()
    return page
  }

  /** Clicks a button, and gives the answer that the page then shows. */
  async function click(page, text) {
    await page.locator('#status').evaluate((status) => status.replaceChildren())
    await page.getByRole('button').getByText(text, { exact: true }).click()
    await page.locator('#status:not(:empty)').waitFor()
    const [filters, status, body] = await Promise.all(
      ['#filters', '#status', '#body'].map((id) => page.textContent(id)),
    )
    return { status: Number.parseInt(status, 10), filters, body }
  }

  const signedIn = (page, text) => page.getByRole('status').getByText(text, { exact: true }).waitFor()

  // The status for nobody, user1 and admin.
  const statuses = {
    'GET /products': [200, 200, 200],
    'GET /products?currency=USD': [200, 200, 200],
    'GET /orders': [401, 200, 200],
    'GET /sales': [401, 403, 200],
    'POST /orders': [401, 403, 201],
    'GET /stock/north': [401, 200, 200],
    'GET /stock/south': [401, 403, 200],
    'GET /v0/orders': [401, 410, 410],
    'GET /auth/me': [401, 200, 200],
    'GET /health/ready': [200, 200, 200],
  }

  for (const host of ['Koa', 'Express']) {
    test(`${host}: each route answers each caller as its rule says`, async (t) => {
      const page = await open(t)
      await page.getByLabel(host).check()
      const seen = Object.fromEntries((await page.locator('#routes code').allTextContents()).map((name) => [name, []]))
      for (const username of [undefined, 'user1', 'admin']) {
        if (username) await click(page, `Sign in as ${username}`)
        for (const route of Object.keys(seen)) seen[route].push((await click(page, route)).status)
      }
      assert.deepEqual(seen, statuses)
    })
  }

  test('shows the filters that this very request entered', async (t) => {
    const page = await open(t)
    assert.equal((await click(page, 'GET /stock/north')).filters, 'auth')
    assert.equal((await click(page, 'GET /products')).filters, 'auth → currency')
    await click(page, 'Sign in as user1')
    assert.equal((await click(page, 'GET /stock/north')).filters, 'auth → casbin')
  })

  test('a refresh gives new tokens, and signing out ends them on the server', async (t) => {
    const page = await open(t)
    const first = JSON.parse((await click(page, 'Sign in as user1')).body)
    const second = JSON.parse((await click(page, 'Refresh tokens')).body)
    assert.notEqual(second.refresh_token, first.refresh_token)
    assert.match((await click(page, 'GET /auth/me')).body, /"principal": "user1"/)

    assert.equal((await click(page, 'Sign out')).status, 204)
    await signedIn(page, 'Not signed in')
    const late = await fetch(`${urls.koa}/orders`, { headers: { authorization: `Bearer ${second.access_token}` } })
    assert.equal((await late.json()).code, 'token_revoked')
  })

  test('a cross-origin call is preflighted, and the page can read its refusal', async (t) => {
    const page = await open(t)
    await click(page, 'Sign in as user1')
    await page.getByLabel('Express').check()
    await fetch(`${urls.koa}/before-preflight`)
    await until(() => example.output.stdout.includes('/before-preflight'))
    const logStart = example.output.stdout.length

    const { status, filters, body } = await click(page, 'GET /stock/south')
    assert.deepEqual([status, filters, JSON.parse(body).code], [403, 'auth → casbin', 'forbidden'])
    assert.equal(await page.textContent('#request'), `GET ${urls.express}/stock/south`)
    const logged = /"OPTIONS \/stock\/south HTTP\/1.1" 204 .*user1 "GET \/stock\/south HTTP\/1.1" 403/s
    await until(() => logged.test(example.output.stdout.slice(logStart)))
  })

  test('an administrator sees the access report, until signing out', async (t) => {
    const page = await open(t)
    await click(page, 'Sign in as admin')
    const row = (route) => page.getByRole('row').filter({ has: page.getByText(route, { exact: true }) })
    assert.match(await row('GET /sales').textContent(), /administrator/)
    assert.match(await row('GET /orders').textContent(), /viewer/)
    assert.match(await row('GET /products').textContent(), /anyone/)
    await click(page, 'Sign out')
    await page.locator('#report').waitFor({ state: 'hidden' })
    assert.equal(await page.locator('td').count(), 0)
  })

  test('markup in a response stays text', async (t) => {
    const page = await open(t)
    const markup = '<img src=x>'
    await page.route('**/products', (route) => route.fulfill({ body: markup, headers: { 'X-Filter-Trail': markup } }))
    await page.route('**/access-report', async (route) => {
      const response = await route.fetch()
      await route.fulfill({ response, body: (await response.text()).replaceAll('/sales', markup) })
    })
    await click(page, 'Sign in as admin')
    await page.getByRole('cell', { name: `GET ${markup}` }).waitFor()
    assert.deepEqual(await click(page, 'GET /products'), { status: 200, filters: markup, body: markup })
    assert.equal(await page.locator('img').count(), 0)
  })

  test('works by keyboard alone, and fits a phone', async (t) => {
    const page = await open(t, { viewport: { width: 360, height: 640 } })
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key)
    await signedIn(page, 'Signed in as admin')
    for (const key of ['Tab', 'Tab', 'Tab', 'ArrowRight', 'Tab', 'Space']) await page.keyboard.press(key)
    await page.getByText(`GET ${urls.express}/products`).waitFor()
    await page.locator('#report').waitFor()
    assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 360)
  })
})
