/** One hash to compute. Each kind's members are hash-wasm's options for the function of that name. */
export type HashJob = { password: Uint8Array; salt: Uint8Array } & HashCost

export type HashCost =
  | {
      kind: 'argon2id' | 'argon2i' | 'argon2d'
      memorySize: number
      iterations: number
      parallelism: number
      hashLength: number
    }
  | { kind: 'bcrypt'; costFactor: number }
  | { kind: 'digest'; algorithm: string; iterations: number }

/**
 * Answers each HashJob with its bytes; a failure ends the thread. It is text, not a file of its own, so that it runs
 * the same from source, from the build, and under test runners that rewrite modules.
 */
export const workerSource = `
const { createHash } = require('node:crypto')
const { parentPort, workerData } = require('node:worker_threads')
const hashWasm = require(workerData.hashWasmPath)

function digest({ algorithm, iterations, salt, password }) {
  let bytes = createHash(algorithm).update(salt).update(password).digest()
  for (let round = 1; round < iterations; round++) bytes = createHash(algorithm).update(bytes).digest()
  return bytes
}

async function compute(job) {
  return job.kind === 'digest' ? digest(job) : hashWasm[job.kind]({ ...job, outputType: 'binary' })
}

parentPort.on('message', (job) => {
  compute(job).then(
    (bytes) => parentPort.postMessage(Uint8Array.from(bytes)),
    (error) => process.nextTick(() => { throw error }),
  )
})
`
