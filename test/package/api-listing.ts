// `npm run api` writes api.txt: every public name of the built package, with the types that it brings along.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import manifest from '../../package.json'
import { root } from '../support/project'

export const listingFile = join(root, 'api.txt')

export function apiListing(): string {
  const entries = Object.entries(manifest.exports).filter(([, entry]) => entry.types)
  const files = entries.map(([, { types }]) => join(root, types))
  const program = ts.createProgram(files, {
    module: ts.ModuleKind.Node16,
    target: ts.ScriptTarget.ES2022,
    types: ['node'],
  })
  const checker = program.getTypeChecker()
  const printer = ts.createPrinter({ removeComments: true })
  const declarationsOf = (symbol) =>
    (symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)?.declarations ?? []
  const print = (node) =>
    printer
      .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
      .replace(/^(export )?(declare )?/, '')
      .replace(/^ +private .*\n/gm, '')

  const listed = new Set()
  const sections = entries.map(([subpath], index) => {
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(files[index])))
    const declarations = exported.sort((a, b) => (a.name < b.name ? -1 : 1)).flatMap(declarationsOf)
    for (const declaration of declarations) listed.add(declaration)
    return `## combware${subpath.slice(1)}\n\n${declarations.map(print).join('\n')}\n`
  })

  const unnamed = []
  const isOurs = (node) => join(node.getSourceFile().fileName).startsWith(join(root, 'dist'))
  const isTopLevel = (node) => ts.isVariableDeclaration(node) || (node.parent && ts.isSourceFile(node.parent))
  const visit = (node) => {
    for (const declaration of ts.isIdentifier(node) ? declarationsOf(checker.getSymbolAtLocation(node)) : []) {
      if (listed.has(declaration) || !isOurs(declaration) || !isTopLevel(declaration)) continue
      listed.add(declaration)
      unnamed.push(print(declaration))
    }
    ts.forEachChild(node, visit)
  }
  for (const declaration of listed) visit(declaration)
  return `${sections.join('\n')}\n## Reached through the above, but not exported\n\n${unnamed.sort().join('\n')}\n`
}

if (require.main === module) writeFileSync(listingFile, apiListing())
