import { availableParallelism } from 'node:os'
import { Worker } from 'node:worker_threads'
import { failure } from '../../pipeline/invocation-exception'
import { type HashJob, workerSource } from './hash-worker'

/** One core is left to the event loop. */
const maxThreads = Math.max(1, Math.min(4, availableParallelism() - 1))
const maxWaiting = 256
const idleMs = 30_000

interface Task {
  job: HashJob
  resolve(bytes: Uint8Array): void
  reject(error: unknown): void
}

// The pool belongs to the process, like the cores it rations. It keeps nothing from one hash to the next.
const waiting: Task[] = []
const threads = new Set<HashThread>()

/** Computes a hash off the event loop. Rejects with the `overloaded` failure while too many are waiting. */
export function computeHash(job: HashJob): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    if (waiting.length >= maxWaiting) throw failure('overloaded', 'too many passwords are waiting to be checked')
    waiting.push({ job, resolve, reject })
    handOutWork()
  })
}

function handOutWork(): void {
  while (waiting.length > 0) {
    const idle = [...threads].find((thread) => thread.idle)
    if (!idle && threads.size >= maxThreads) return
    const task = waiting.shift() as Task
    try {
      const thread = idle ?? new HashThread()
      threads.add(thread)
      thread.run(task)
    } catch (error) {
      task.reject(error)
    }
  }
}

/** Keeps the process alive only while it computes, and gives its memory back after a quiet spell. */
class HashThread {
  readonly #worker = new Worker(workerSource, {
    eval: true,
    execArgv: [],
    workerData: { hashWasmPath: require.resolve('hash-wasm') },
  })
  #task: Task | undefined
  #retirement: NodeJS.Timeout | undefined

  constructor() {
    this.#worker.on('message', (bytes) => this.#finish(bytes))
    this.#worker.on('error', (error) => this.#fail(error))
    this.#worker.on('exit', () => this.#fail(new Error('the password hashing thread stopped')))
  }

  get idle(): boolean {
    return this.#task === undefined
  }

  run(task: Task): void {
    clearTimeout(this.#retirement)
    this.#task = task
    this.#worker.ref()
    this.#worker.postMessage(task.job)
  }

  #finish(bytes: Uint8Array): void {
    this.#task?.resolve(bytes)
    this.#task = undefined
    this.#worker.unref()
    this.#retirement = setTimeout(() => this.#retire(), idleMs).unref()
    handOutWork()
  }

  #retire(): void {
    threads.delete(this)
    void this.#worker.terminate()
  }

  #fail(error: unknown): void {
    this.#task?.reject(error)
    threads.delete(this)
    handOutWork()
  }
}
