import assert from 'node:assert/strict'
import { test } from 'node:test'
import { forEachHost } from '../../support/hosts'

forEachHost((host) => {
  test('smoke', async (t) => {
    for (const filters of [
      [],
      [
        {
          async beforeSendResponse(_i, r) {
            r.setHeader('x-a', '1')
          },
        },
      ],
    ]) {
      const { request } = await host.serve(
        t,
        { filters },
        {
          routes: {
            'GET /a': () => ({ a: 1 }),
            'GET /e': () => {
              throw new Error('x')
            },
          },
        },
      )
      await request.get('/a').expect(200, { a: 1 })
      await request.get('/b').expect(404, { message: 'Not Found', code: 'not_found' })
      assert.equal((await request.get('/e').expect(500)).body.code, 'internal_error')
    }
  })
})
