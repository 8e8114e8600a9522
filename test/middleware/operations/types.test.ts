import assert from 'node:assert/strict'
import { test } from 'node:test'
import ts from 'typescript'
import { root } from '../../support/project'

const fixture = `${__dirname}/fixtures/typed.ts`
const { config } = ts.readConfigFile(`${root}/tsconfig.json`, ts.sys.readFile)
const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root)
let previous

for (const experimentalDecorators of [false, true]) {
  test(`inputs take their validators' types, with experimentalDecorators ${experimentalDecorators}`, () => {
    previous = ts.createProgram([fixture], { ...options, experimentalDecorators }, undefined, previous)
    const file = previous.getSourceFile(fixture)
    const problems = [...previous.getSyntacticDiagnostics(file), ...previous.getSemanticDiagnostics(file)]
    assert.equal(ts.formatDiagnostics(problems, ts.createCompilerHost(options)), '')
  })
}
