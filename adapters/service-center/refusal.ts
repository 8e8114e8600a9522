/** The server's `errorCode`s that we act on. The first three digits are the HTTP status. */
const errorCodes = {
  invalidParameter: '400001',
  noSuchService: '400012',
  noSuchSchema: '400016',
  noSuchInstance: '400017',
  wrongPassword: '401202',
  noToken: '401204',
  noPermission: '403205',
} as const

/** A Service Center that is up said no. */
export class Refusal extends Error {
  override readonly name = 'ServiceCenterRefusal'

  constructor(
    readonly code: string,
    readonly detail: string,
  ) {
    super(`Service Center refused with ${code}: ${detail}`)
  }
}

export function isRefusal(error: unknown, ...reasons: (keyof typeof errorCodes)[]): error is Refusal {
  return error instanceof Refusal && reasons.some((reason) => errorCodes[reason] === error.code)
}

/** A `catch` handler for refusals that are no failure where it is used. */
export const ignoring =
  (...reasons: (keyof typeof errorCodes)[]) =>
  (error: unknown): undefined => {
    if (!isRefusal(error, ...reasons)) throw error
  }
