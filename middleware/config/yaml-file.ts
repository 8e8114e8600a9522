import { isUtf8 } from 'node:buffer'
import type * as Yaml from 'yaml'
import { ConfigError } from '../support/config-error'
import { readAsUtf8 } from '../support/text-file'
import { canonicalKey, type Entry, Scalar, type Value } from './entry'
import { invisibleCharacter, syntaxProblem } from './yaml-problems'

const maxFileBytes = 1024 * 1024
const maxDepth = 64
/** What a file may grow to as its aliases are followed. */
const maxNodes = 200_000
const maxCharacters = 16 * maxFileBytes

/** The keys of one file, flattened. Later documents win, and a `cse.` key wins over its `servicecomb.` twin. */
export function readYamlFile(path: string): Map<string, Entry> {
  const written = new YamlFile(path).read()
  const isOld = (key: string) => Number(key !== canonicalKey(key))
  return new Map([...written].sort(([a], [b]) => isOld(a) - isOld(b)).map(([key, entry]) => [canonicalKey(key), entry]))
}

class YamlFile {
  private readonly yaml: typeof Yaml = require('yaml')
  private readonly lines = new this.yaml.LineCounter()
  private readonly entries = new Map<string, Entry>()
  private readonly aliased = new Map<unknown, unknown>()
  private isUtf8 = true
  private nodes = 0
  private characters = 0

  constructor(private readonly path: string) {}

  read(): Map<string, Entry> {
    const bytes = readAsUtf8(this.path)
    if (bytes.length > maxFileBytes) throw new ConfigError(`${this.path}: the file is over 1 MiB. Split it up`)
    this.isUtf8 = isUtf8(bytes)
    const options = { lineCounter: this.lines, prettyErrors: false, uniqueKeys: false }
    const text = bytes.toString().replace(/\r\n?/g, '\n')
    for (const document of this.yaml.parseAllDocuments(text, options)) {
      const error = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED')
      if (error) {
        const { line } = this.lines.linePos(error.pos[0])
        throw new ConfigError(`${this.path}:${line}: ${syntaxProblem(error.code, text.split('\n')[line - 1] ?? '')}`)
      }
      this.linkAliases(document)
      const root = document.contents
      if (this.yaml.isMap(root)) this.flatten('', root, 0)
      else if (this.valueOf(root, 0) !== null) this.refuse(root, 'expected "key: value" lines')
    }
    return this.entries
  }

  private linkAliases(document: Yaml.Document): void {
    const anchors = new Map<string, unknown>()
    this.yaml.visit(document, {
      Node: (_key, node) => {
        if (!this.yaml.isAlias(node)) return void (node.anchor && anchors.set(node.anchor, node))
        const target = anchors.get(node.source)
        this.aliased.set(
          node,
          target ?? this.refuse(node, 'this alias has no anchor. Quote a value that starts with *'),
        )
      },
    })
  }

  private flatten(prefix: string, map: Yaml.YAMLMap, depth: number): void {
    for (const [name, pair] of this.membersOf(map, depth)) {
      const key = prefix + name
      this.spend(pair.key, depth, key.length)
      const node = this.follow(pair.value)
      if (this.yaml.isMap(node)) this.flatten(`${key}.`, node, depth + 1)
      else this.entries.set(key, { value: this.valueOf(node, depth), place: this.placeOf(pair.key) })
    }
  }

  /** A map's own members, over those that `<<` merges in. */
  private membersOf(map: Yaml.YAMLMap, depth: number): Map<string, Yaml.Pair> {
    const members = new Map<string, Yaml.Pair>()
    for (const pair of map.items) {
      const name = this.nameOf(pair.key ?? map, depth)
      const first = members.get(name)
      if (first) this.refuse(pair.key, `"${name}" is already set at ${this.placeOf(first.key)}. Keep one, or join them`)
      members.set(name, pair)
    }
    const merge = members.get('<<')
    if (!merge) return members
    members.delete('<<')
    const merged = this.follow(merge.value)
    for (const source of this.yaml.isSeq(merged) ? merged.items.map((item) => this.follow(item)) : [merged]) {
      this.spend(merge.key, depth, 0)
      if (!this.yaml.isMap(source)) this.refuse(merge.key, '<< takes a map, or a list of maps')
      for (const [name, pair] of this.membersOf(source, depth + 1)) if (!members.has(name)) members.set(name, pair)
    }
    return members
  }

  private nameOf(key: unknown, depth: number): string {
    const name = this.valueOf(key, depth)
    if (!(name instanceof Scalar)) this.refuse(key, 'a key must be text. Put it in quotes')
    if (/^[^\S ]|[^\S ]$|\p{Cf}|\p{Cc}/u.test(name.text)) this.refuse(key, invisibleCharacter)
    return name.text
  }

  private valueOf(written: unknown, depth: number): Value {
    const node = this.follow(written)
    this.spend(written, depth, this.yaml.isScalar(node) ? String(node.source).length : 0)
    if (this.yaml.isSeq(node)) return node.items.map((item) => this.valueOf(item, depth + 1))
    if (this.yaml.isMap(node)) {
      return new Map(
        [...this.membersOf(node, depth)].map(([name, { value }]) => [name, this.valueOf(value, depth + 1)]),
      )
    }
    if (!this.yaml.isScalar(node) || node.value === null) return null
    const { value, source: text = '', type } = node
    if (!this.isUtf8 && text.includes('\uFFFD')) this.refuse(node, 'this text is not UTF-8. Save the file as UTF-8')
    if (type === 'PLAIN' && /^\S*:\u00A0/.test(text)) this.refuse(node, invisibleCharacter)
    return new Scalar(text, typeof value === 'number' || typeof value === 'boolean' ? value : text, type !== 'PLAIN')
  }

  private follow(node: unknown): unknown {
    return this.aliased.get(node) ?? node
  }

  private spend(node: unknown, depth: number, characters: number): void {
    this.characters += characters
    if (depth > maxDepth) this.refuse(node, `this nests over ${maxDepth} levels deep, or an alias holds itself`)
    if (++this.nodes > maxNodes || this.characters > maxCharacters) {
      this.refuse(node, 'the file grows too large as its aliases are followed. Use fewer of them')
    }
  }

  private placeOf(node: unknown): string {
    return `${this.path}:${this.lines.linePos((node as Yaml.Node | null)?.range?.[0] ?? 0).line}`
  }

  private refuse(node: unknown, problem: string): never {
    throw new ConfigError(`${this.placeOf(node)}: ${problem}`)
  }
}
