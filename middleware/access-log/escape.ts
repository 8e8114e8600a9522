/** The most characters that one value takes in a line. */
const valueLimit = 1024
const cutMark = '...'

const hex = (char: string, digits: number) => char.charCodeAt(0).toString(16).padStart(digits, '0')
const unicodeEscape = (char: string) => `\\u${hex(char, 4)}`
const shortEscape = (char: string) => (char > '\xff' ? unicodeEscape(char) : `\\x${hex(char, 2)}`)

/** Makes text fit for a line: printable ASCII of bounded length, with no quote and none of `separators`. */
export function escaper(separators = ''): (text: string) => string {
  return escaperOf(`[^ -~]|["\\\\${[...separators].map(unicodeEscape).join('')}]`, shortEscape)
}

/** The same for the inside of a JSON string. */
export const escapeJson = escaperOf('[^ -~]|["\\\\]', (char) =>
  '"\\'.includes(char) ? `\\${char}` : unicodeEscape(char),
)

function escaperOf(unfit: string, replace: (char: string) => string) {
  const [any, all] = [new RegExp(unfit), new RegExp(unfit, 'g')]
  return (text: string) => {
    if (text.length <= valueLimit && !any.test(text)) return text
    const escaped = text.slice(0, valueLimit + 1).replace(all, replace)
    return escaped.length <= valueLimit ? escaped : cut(escaped)
  }
}

/** Never within an escape, whose backslash would swallow the closing quote. */
function cut(escaped: string): string {
  const whole = /^(?:[^\\]|\\["\\]|\\x..|\\u....)*/.exec(escaped.slice(0, valueLimit - cutMark.length))
  return `${whole?.[0]}${cutMark}`
}
