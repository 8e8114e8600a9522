import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { createInterface } from 'node:readline'
import { stringify } from 'yaml'

const project = join(__dirname, 'java')

/** Compiles the Java side, and returns its classpath. */
export function buildJavaPeer(): string[] {
  const goals = ['compiler:compile', 'dependency:build-classpath', '-Dmdep.outputFile=target/classpath.txt']
  const { status, error, stdout } = spawnSync('mvn', ['--batch-mode', '--quiet', ...goals], { cwd: project })
  if (status !== 0)
    throw new Error(`mvn failed. The interop tests need Java 11 or later, and Maven\n${error ?? stdout}`)
  const libraries = readFileSync(join(project, 'target/classpath.txt'), 'utf8')
  return [join(project, 'target/classes'), libraries]
}

export function writeFiles(folder: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
}

/** Runs the service `java-peer` on loopback. `folder` joins its classpath, and gets its microservice.yaml. */
export async function startJavaPeer(classpath: string[], folder: string, port: number, settings: object) {
  writeFiles(folder, {
    'microservice.yaml': stringify({
      'servicecomb.service.name': 'java-peer',
      'servicecomb.service.version': '1.0.0',
      'servicecomb.rest.address': `127.0.0.1:${port}`,
      'servicecomb.handler.chain.Consumer.default': 'loadbalance',
      'servicecomb.boot.waitUp.timeoutInMilliseconds': 120_000,
      ...settings,
    }),
  })
  const flags = [
    '-XX:TieredStopAtLevel=1',
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dfile.encoding=UTF-8',
    '-cp',
    [folder, ...classpath].join(delimiter),
  ]
  const java = spawn('java', [...flags, 'interop.Main'], { cwd: folder })
  const exited = once(java, 'close')
  let log = ''
  java.stderr.on('data', (chunk) => {
    log = `${log}${chunk}`.slice(-20_000)
  })
  const lines = createInterface(java.stdout)[Symbol.asyncIterator]()

  async function nextAnswer() {
    const { value, done } = await lines.next()
    if (done) throw new Error(`Java has stopped:\n${log}`)
    const answer = JSON.parse(value)
    if (answer.error) throw new Error(`${answer.error}\n${log}`)
    return answer
  }

  return {
    /** Swagger text by schema id, as Java generated it. */
    contracts: (await nextAnswer()) as Record<string, string>,
    /** Has Java make a call. It gives `{ result }`, or `{ status, data }` for an InvocationException. */
    call(call: object) {
      java.stdin.write(`${JSON.stringify(call)}\n`)
      return nextAnswer()
    },
    async stop() {
      java.stdin.end()
      await exited
    },
  }
}
