import type { Entry, SourceFile } from './source-file'

/** A Java object that `[main]` makes or finds. */
export interface MainObject {
  /** The line that names its class. Shiro's ready-made objects have none. */
  readonly definition?: Entry
  readonly properties: Map<string, Property>
}

export interface Property {
  readonly entry: Entry
  /** What `$name` refers to, or the ready-made object that a longer key such as `a.b.c` goes through. */
  readonly object: MainObject | undefined
  /** Set by `shiro.name`, which passes over the objects that have no such property. */
  readonly global?: boolean
}

const readyMade = (): MainObject => ({ properties: new Map() })
const className = /^[\p{L}_$][\p{L}\d_$]*\.[\p{L}\d_$.]+$/u

/** Runs the lines of `[main]` in order, as Shiro does, and gives the objects by name. */
export function buildObjects(file: SourceFile, entries: readonly Entry[], predefined: readonly string[]) {
  const objects = new Map(predefined.map((name) => [name, readyMade()]))
  for (const entry of entries) {
    const [name = '', ...path] = entry.key.split('.')
    const last = path.pop()
    if (last === undefined || (last === 'class' && path.length === 0)) {
      if (!className.test(entry.value)) {
        throw file.error(
          entry.line,
          'this line belongs to [main] but names no Java class. Is a header missing above it?',
        )
      }
      objects.set(name, { definition: entry, properties: new Map() })
      continue
    }
    const object = entry.value.startsWith('$') ? objects.get(entry.value.slice(1)) : undefined
    if (name.toLowerCase() === 'shiro') {
      const property = { entry, object, global: true }
      for (const each of objects.values()) each.properties.set([...path, last].join('.'), property)
      continue
    }
    const root = objects.get(name)
    if (!root)
      throw file.error(
        entry.line,
        'this sets a property of an object that no earlier line defines. Check its name and letter case',
      )
    path.reduce((owner, step) => objectAt(owner, step, entry), root).properties.set(last, { entry, object })
  }
  return objects
}

function objectAt(owner: MainObject, name: string, entry: Entry): MainObject {
  const known = owner.properties.get(name)
  if (known?.object) return known.object
  const object = readyMade()
  // A value that is no object stays, so that it is still judged.
  if (!known) owner.properties.set(name, { entry, object })
  return object
}
