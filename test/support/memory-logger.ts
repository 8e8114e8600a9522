/** A logger that keeps its entries, by level. */
export function memoryLogger() {
  const entries = { infos: [], warnings: [], errors: [] }
  const into = (list) => (fields, message) => void list.push({ ...fields, message })
  return { ...entries, info: into(entries.infos), warn: into(entries.warnings), error: into(entries.errors) }
}
