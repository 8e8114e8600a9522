import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { TestContext } from 'node:test'
import { tempFolder } from './temp-files'

/** A key, and a certificate that is its own authority. */
export function selfSigned(t: TestContext, name = 'IP:127.0.0.1') {
  const cwd = tempFolder(t)
  const request = 'req -x509 -nodes -newkey rsa:2048 -keyout key -out cert -subj /CN=test'
  execFileSync('openssl', `${request} -addext subjectAltName=${name}`.split(' '), { cwd, stdio: 'pipe' })
  return { key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'cert')) }
}
