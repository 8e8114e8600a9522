import { digests, isAffordable } from '../passwords/stored-hash'
import { type CredentialsMatcher, passwordMatcher, simpleMatcher } from './credentials'
import { buildObjects, type MainObject } from './main-objects'
import { predefined, readBoolean, type Slot } from './main-slots'
import type { Entry, SourceFile } from './source-file'

const shiroPackage = 'org.apache.shiro.'

/** Finds the password matcher. A line that we cannot honour is warned of if that is safe, and refused otherwise. */
export function readMain(file: SourceFile, entries: readonly Entry[]): CredentialsMatcher {
  const objects = buildObjects(file, entries, Object.keys(predefined))
  const honoured = new Set<Entry>()
  const refusal = ({ key, line }: Entry, problem: string) =>
    file.error(
      line,
      `${key} ${problem}, and going on without it could let in someone whom Shiro refuses. ` +
        "Remove the line, and say what it meant in combware's auth options",
    )

  function judge({ definition, properties }: MainObject, slot: Slot): void {
    if (definition) {
      const known = slot.classes.some((name) => definition.value === shiroPackage + name)
      if (!known) throw refusal(definition, 'is of a Java class that combware has no match for')
      honoured.add(definition)
    }
    for (const [name, { entry, object, global }] of properties) {
      const rule = Object.hasOwn(slot.properties, name) ? slot.properties[name] : undefined
      if (rule === undefined) {
        if (global && Object.values(predefined).some((each) => hasProperty(each, name))) continue
        throw refusal(entry, 'is a setting that combware has no match for')
      }
      if (typeof rule === 'function') {
        const verdict = rule(entry.value)
        if (verdict === 'refused') throw refusal(entry, 'has a value that combware cannot honour')
        if (verdict === 'honoured') honoured.add(entry)
      } else {
        if (!object) throw file.error(entry.line, `${entry.key} needs $name, of an object that an earlier line defines`)
        if (entry.key.endsWith(`.${name}`)) honoured.add(entry)
        judge(object, rule)
      }
    }
  }

  for (const [name, object] of objects) {
    if (Object.hasOwn(predefined, name)) judge(object, predefined[name] as Slot)
  }
  for (const entry of entries) {
    if (!honoured.has(entry))
      file.warn(entry.line, `${entry.key} configures Shiro's Java objects, and has no effect here`)
  }
  return matcherOf(file, objects.get('iniRealm')?.properties.get('credentialsMatcher')?.object)
}

function hasProperty({ properties }: Slot, name: string): boolean {
  return Object.entries(properties).some(
    ([key, rule]) => key === name || (typeof rule === 'object' && hasProperty(rule, name)),
  )
}

function matcherOf(file: SourceFile, matcher: MainObject | undefined): CredentialsMatcher {
  const kind = /(\w+?)(?:Credentials)?Matcher$/.exec(matcher?.definition?.value ?? '')?.[1] ?? 'Simple'
  if (!matcher) return simpleMatcher
  for (const [name, { entry, global }] of matcher.properties) {
    const fits = kind !== 'Simple' && (kind === 'Password') === (name === 'passwordService')
    if (!fits && !global)
      throw file.error(entry.line, `this matcher has no ${name}. Remove the line, or change the class`)
  }
  if (kind === 'Simple') return simpleMatcher
  return kind === 'Password' ? passwordMatcher : digestMatcher(file, matcher, kind)
}

/** A bare, unsalted digest. `kind` is `Hashed`, or the algorithm that the class presets. */
function digestMatcher(file: SourceFile, { definition, properties }: MainObject, kind: string): CredentialsMatcher {
  const setting = (name: string) => properties.get(name)?.entry
  const named = setting('hashAlgorithmName')
  const digest = digests.get(javaDigestName(named?.value ?? kind))
  if (!digest) {
    const line = (named ?? definition)?.line ?? 1
    file.warn(line, `nobody can log in until hashAlgorithmName is one of ${[...digests.keys()].join(', ')}`)
    return () => undefined
  }
  const rounds = setting('hashIterations')
  const iterations = Math.max(1, Number(rounds?.value ?? 1))
  const cost = { kind: 'digest', algorithm: digest.algorithm, iterations } as const
  if (rounds && !isAffordable(cost)) throw file.error(rounds.line, 'hashIterations asks for too much work. Lower it')
  const isHex = readBoolean(setting('storedCredentialsHexEncoded')?.value ?? 'true')
  return (stored) => {
    if (isHex && stored.length !== digest.length * 2) return undefined
    const hash = Buffer.from(stored, isHex ? 'hex' : 'base64')
    return hash.length === digest.length ? { cost, salt: new Uint8Array(), hash } : undefined
  }
}

/** Java takes these names in any case and without the hyphen, and `SHA` for SHA-1. */
function javaDigestName(name: string): string {
  return name.toUpperCase().replace(/^SHA(1|224|256|384|512(?:\/\d+)?)?$/, (_, size = '1') => `SHA-${size}`)
}
