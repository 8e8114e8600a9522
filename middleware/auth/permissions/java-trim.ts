const space = 0x20

/** Java's `trim`: unlike JavaScript's, it takes off control characters and leaves the wider Unicode spaces. */
export function javaTrim(text: string): string {
  let start = 0
  let end = text.length
  while (start < end && text.charCodeAt(start) <= space) start++
  while (start < end && text.charCodeAt(end - 1) <= space) end--
  return text.slice(start, end)
}
