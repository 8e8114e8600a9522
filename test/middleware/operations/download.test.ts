import assert from 'node:assert/strict'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { test } from 'node:test'
import { download, downloadFile } from 'combware'
import fc from 'fast-check'
import { forEachHost } from '../../support/hosts'
import { schemaOf } from '../../support/schemas'
import { tempFolder } from '../../support/temp-files'

const dispositionOf = (filename) => download('', { filename }).getHeader('content-disposition')

test('a file name is given in ASCII, and exactly where that differs', () => {
  for (const [filename, parameters] of [
    ['report 1.csv', '; filename="report 1.csv"'],
    ["l'été (1).txt", `; filename="l'_t_ (1).txt"; filename*=UTF-8''l%27%C3%A9t%C3%A9%20%281%29.txt`],
    ['a"b%41', `; filename="a_b_41"; filename*=UTF-8''a%22b%2541`],
    ['../up\\a\r\nSet-Cookie: b', '; filename="a__Set-Cookie: b"'],
    ['photo\u202egpj.exe\ud800', '; filename="photo_gpj.exe_"'],
    ['..', ''],
    [undefined, ''],
  ]) {
    assert.equal(dispositionOf(filename), `attachment${parameters}`)
  }
  assert.equal(download('', { inline: true }).getHeader('content-disposition'), 'inline')
})

test('no file name breaks out of the header', () => {
  const shape = /^attachment(; filename="[ !#-[\]-~]+"(; filename\*=UTF-8''[\w%.!~-]+)?)?$/
  const names = fc.oneof(fc.string(), fc.string({ unit: 'binary' }))
  fc.assert(
    fc.property(names, (name) => shape.test(dispositionOf(name))),
    { seed: 5, numRuns: 500 },
  )
})

forEachHost((host) => {
  test('text and files are sent as attachments, and a path cannot leave its root', async (t) => {
    const folder = tempFolder(t)
    const root = join(folder, 'public')
    mkdirSync(join(root, 'sub'), { recursive: true })
    const files = { 'public/sub/a.txt': 'hello', 'public/..empty': '', 'public-secret': 'no' }
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text)
    const schema = schemaOf({
      'GET /report': { produces: 'text/csv', handle: () => download('a,b', { filename: 'r.csv' }) },
      'GET /files/{path:.+}': ({ params }) => downloadFile(params.path, { root, type: 'text/plain' }),
    })
    const { request, logger } = await host.serve(t, { schemas: [schema] })

    await request
      .get('/report')
      .expect(200, 'a,b')
      .expect('Content-Type', /text\/csv/)
    await request
      .get('/files/sub/a.txt')
      .expect(200, 'hello')
      .expect('Content-Length', '5')
      .expect('Content-Disposition', 'attachment; filename="a.txt"')
      .expect('X-Content-Type-Options', 'nosniff')
    await request.get('/files/..empty').expect(200, '')
    for (const path of ['../public-secret', join(folder, 'public-secret'), 'sub', 'sub/a.txt/b', 'none', 'a\0']) {
      await request.get(`/files/${encodeURIComponent(path)}`).expect(404)
    }
    assert.deepEqual(logger.errors, [])
  })
})
