import { is } from '../support/options'

/** Any Standard Schema (https://standardschema.dev): zod, valibot, ArkType and others. */
export interface Validator<Input = unknown, Output = Input> {
  readonly '~standard': {
    readonly version: 1
    readonly vendor: string
    readonly validate: (value: unknown) => Verdict<Output> | Promise<Verdict<Output>>
    readonly types?: { readonly input: Input; readonly output: Output } | undefined
  }
}

export type Verdict<Output = unknown> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] }

export interface Issue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

/** What a validator gives, or `Otherwise` where there is none. */
export type OutputOf<V, Otherwise> = V extends Validator<unknown, infer Output> ? Output : Otherwise

export const isValidator = is.rule(
  'a Standard Schema, such as z.object({ … })',
  (value) => typeof (value as Validator | null)?.['~standard']?.validate === 'function',
)

/** A validator may take one type and give another. */
export type Side = 'input' | 'output'

type Converters = Record<Side, (options: { target: string; libraryOptions?: object }) => Record<string, unknown>>

/** Left to themselves, these refuse a whole schema over one member that JSON Schema cannot express, such as a Date. */
const lenient: Record<string, object> = { zod: { unrepresentable: 'any' }, valibot: { errorMode: 'ignore' } }

/** Nothing when the library does not offer Standard JSON Schema. It throws what the library throws. */
export function ownJsonSchema(validator: Validator, side: Side): Record<string, unknown> | undefined {
  const { vendor, jsonSchema } = validator['~standard'] as { vendor: string; jsonSchema?: Converters }
  return jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions: lenient[vendor] })
}
