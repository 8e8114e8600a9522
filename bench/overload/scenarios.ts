import type { ChassisOptions } from 'combware'

/** Each request needs one of a few connections to a slow backend, which is what bounds most real services. */
export const backend = { connections: 5, workMs: 50 }

/** Requests a second. */
export const capacity = (backend.connections * 1000) / backend.workMs

export const scenarios = {
  executors: { executors: { concurrency: backend.connections, queue: backend.connections * 2, timeout: '1s' } },
  // Under the capacity, so that a backlog can drain, and in short windows, so that bursts are small.
  'flow control': { flowControl: { limits: [{ limit: (0.8 * capacity) / 5, per: 200, by: 'global' }] } },
  /** Shows that the checks can fail. */
  unprotected: {},
} satisfies Record<string, ChassisOptions>

export type Scenario = keyof typeof scenarios
