import { isRecord } from '../../support/options'
import type { CallQuery, RequestOptions } from '../client/call'
import type { OutboundCall } from '../client/outbound-call'
import { formType, isBlob } from '../client/request-body'
import { fillTemplate, textOf } from '../client/url'
import type { RemoteOperation } from './contract'

type Values = Record<string, unknown>

/** Puts the one argument of a remote method where the contract wants it. */
export function placeArguments(call: OutboundCall, operation: RemoteOperation, input: unknown): void {
  const { method, path, parameters, isMultipart } = operation
  const takesBodyOnly = parameters.every(({ place }) => place === 'body')
  const isWholeBody = takesBodyOnly && (parameters.length > 0 || method === 'POST')
  const places = isWholeBody ? new Map<string, Values>() : sortByPlace(call, operation, input)
  const inPlace = (place: string) => Object.entries(places.get(place) ?? {})

  call.method = method
  call.route = path
  call.path = fillTemplate(path, '', {
    params: places.get('path') as RequestOptions['params'],
    query: places.get('query') as CallQuery,
  })
  for (const [name, value] of inPlace('header')) call.headers[name.toLowerCase()] = textOf(name, value)
  const cookies = inPlace('cookie').map(([name, value]) => `${name}=${encodeURIComponent(textOf(name, value))}`)
  if (cookies.length > 0) call.headers.cookie = [call.headers.cookie ?? [], cookies].flat().join('; ')

  const fields = inPlace('formData')
  if (fields.length === 0) {
    call.body = isWholeBody ? input : inPlace('body')[0]?.[1]
  } else if (isMultipart || fields.some(([, value]) => [value].flat().some(isBlob))) {
    call.body = toFormData(fields)
  } else {
    call.body = places.get('formData')
    call.headers['content-type'] = formType
  }
}

function sortByPlace(call: OutboundCall, { parameters }: RemoteOperation, input: unknown = {}): Map<string, Values> {
  const names = parameters.map(({ name }) => name)
  const takes = `${call.label} takes ${names.length > 0 ? `one object with: ${names.join(', ')}` : 'no argument'}`
  if (!isRecord(input)) throw new TypeError(takes)
  const stray = Object.keys(input).find((name) => input[name] !== undefined && !names.includes(name))
  if (stray !== undefined) throw new TypeError(`"${stray}" would be lost: ${takes}`)

  const places = new Map<string, Values>()
  for (const { name, place, separator } of parameters) {
    const given = Object.hasOwn(input, name) ? input[name] : undefined
    if (given === undefined || given === null) continue
    const joint = separator ?? (['query', 'formData', 'body'].includes(place) ? undefined : ',')
    const value = joint && Array.isArray(given) ? given.map((item) => textOf(name, item)).join(joint) : given
    places.set(place, { ...places.get(place), [name]: value })
  }
  return places
}

function toFormData(fields: readonly [string, unknown][]): FormData {
  const form = new FormData()
  for (const [name, given] of fields) {
    for (const value of [given].flat()) form.append(name, isBlob(value) ? value : textOf(name, value))
  }
  return form
}
