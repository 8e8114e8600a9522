import type { ErrorCode } from 'yaml'

/** In our own words, since the parser's messages may quote a secret. */
const syntaxProblems: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'a tab indents this line. Use spaces',
  BAD_INDENT: 'the indentation is uneven, or a bracket is not closed. Line up the keys of one level',
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape. Use single quotes',
  BAD_SCALAR_START: 'a value cannot start with this character. Put it in quotes',
  BAD_ALIAS: 'a value that starts with * or & is an alias or an anchor. Put it in quotes',
  BLOCK_AS_IMPLICIT_KEY: 'the next line is indented too far, or this value holds ": " and needs quotes',
  MISSING_CHAR: 'a closing quote, a bracket, a colon or a space is missing here or just above',
  MULTILINE_IMPLICIT_KEY: 'expected "key: value", with a space after the colon',
  TAG_RESOLVE_FAILED: 'a value that starts with ! is a tag. Put it in quotes',
}

export const invisibleCharacter = 'this line holds an invisible character, such as a no-break space. Type it again'

/** What is wrong with a line that the parser refused, and the mend. */
export function syntaxProblem(code: ErrorCode, line: string): string {
  if (line.startsWith('```')) return 'this is a Markdown code fence. Remove the line'
  if (line.includes('\u00A0')) return invisibleCharacter
  return syntaxProblems[code] ?? `this is not valid YAML (${code}). Check indents and quotes`
}
