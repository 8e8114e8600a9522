import { readFileSync } from 'node:fs'
import { test } from 'node:test'
import * as combware from 'combware'
import { buildSync, transformSync } from 'esbuild'
import ts from 'typescript'
import { hosts } from '../../support/hosts'
import { root } from '../../support/project'
import * as underTsx from './fixtures/decorated'

const source = readFileSync(`${__dirname}/fixtures/decorated.ts`, 'utf8')

const byTsc = (experimentalDecorators) =>
  ts.transpile(source, { experimentalDecorators, target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS })

const byEsbuild = (experimentalDecorators) => {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators } }
  return transformSync(source, { loader: 'ts', format: 'cjs', target: 'es2022', tsconfigRaw }).code
}

function load(code, library = combware) {
  const module = { exports: {} }
  new Function('module', 'exports', 'require', code)(module, module.exports, (id) =>
    id === 'combware' ? library : require(id),
  )
  return module.exports
}

function secondCopy() {
  const entryPoints = [`${root}/middleware/operations/decorators.ts`]
  return load(
    buildSync({ entryPoints, bundle: true, write: false, platform: 'node', packages: 'external' }).outputFiles[0].text,
  )
}

const builds = {
  tsx: () => underTsx,
  'tsc, standard': () => load(byTsc(false)),
  'tsc, experimental': () => load(byTsc(true)),
  'esbuild, standard': () => load(byEsbuild(false)),
  'esbuild, experimental': () => load(byEsbuild(true)),
  'a second copy, standard': () => load(byTsc(false), secondCopy()),
  'a second copy, experimental': () => load(byTsc(true), secondCopy()),
}

for (const [name, build] of Object.entries(builds)) {
  test(`${name}: routes are inherited, overridden and wrapped`, async (t) => {
    const { request } = await hosts[1].serve(t, { schemas: build().schemas })
    await request.get('/base/1').expect(200, '"base finds 1"')
    await request.get('/derived/1').expect(200, '"derived finds 1"')
    await request.post('/base').expect(200, '"wrapped create"')
    await request.put('/base/1').expect(200, '"wrapped replace"')
    await request.post('/derived').expect(200, '"overridden"')
    await request.delete('/derived/moved/1').expect(200, '"moved"')
    await request.delete('/derived/1').expect(405)
    await request.delete('/base/1').expect(200, '"remove"')
    await request.patch('/derived/1').expect(200, '"change"')
    await request.patch('/base/1').expect(405)
    await request.post('/Hello/greet').send({ name: 'mira' }).expect(200, '"wrapped mira"')
  })
}
