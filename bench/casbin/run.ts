// casbin's plain `enforce` beside casbinFilter's first and repeated decisions, in one process and with no HTTP.
import assert from 'node:assert/strict'
import { newEnforcer, newModelFromString, StringAdapter } from 'casbin'
import { casbinFilter } from 'combware/casbin'

const quick = process.argv.includes('--quick')
const rounds = quick ? 1 : 5
const roundMs = quick ? 100 : 1000

const model = `
[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act, eft
[role_definition]
g = _, _
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = g(r.sub, p.sub) && keyMatch2(r.obj, p.obj) && r.act == p.act`

/** Twenty roles, of which ann holds one. One rule in a hundred denies. */
function policyOf(size: number): string {
  const rule = (n: number) => `p, role${n % 20}, /api/r${n}/items/:id, GET, ${n % 100 === 40 ? 'deny' : 'allow'}`
  return [...Array.from({ length: size }, (_, n) => rule(n)), 'g, ann, role0'].join('\n')
}

/** Microseconds for each decision. Batches double, so that reading the clock does not weigh on the quick ones. */
async function measure(decide: () => unknown): Promise<number> {
  const startedAt = performance.now()
  let count = 0
  for (let batch = 1; performance.now() - startedAt < roundMs; batch *= 2) {
    for (let done = 0; done < batch; done++) await decide()
    count += batch
  }
  return ((performance.now() - startedAt) * 1000) / count
}

async function compare(size: number) {
  const enforcer = await newEnforcer(newModelFromString(model), new StringAdapter(policyOf(size)))
  const filter = casbinFilter(enforcer)
  const subject = { principal: 'ann', checkRoles() {} }
  const pass = (path: string) =>
    filter.afterReceiveRequest({ subject, method: 'GET', rawPath: path, spellings: [path] } as never)

  const items = `/api/r${size / 2}/items`
  const repeated = `${items}/0`
  assert.equal(await enforcer.enforce('ann', repeated, 'GET'), true)
  assert.throws(() => pass('/api/r40/items/0'), { status: 403 })

  let id = 0
  const contenders = {
    'plain enforce': () => enforcer.enforce('ann', repeated, 'GET'),
    'first decision': () => pass(`${items}/${++id}`),
    'repeated decision': () => pass(repeated),
  }
  const results = Object.entries(contenders).map(([name, decide]) => ({ name, decide, times: [] }))
  for (let round = 1; round <= rounds; round++) {
    console.log(`${size} policies: round ${round} of ${rounds}`)
    for (const { decide, times } of results) {
      await decide()
      times.push(await measure(decide))
    }
  }
  const medians = results.map(({ times }) => times.sort((a, b) => a - b)[rounds >> 1])
  return results.map(({ name }, at) => ({
    policies: size,
    decision: name,
    µs: Number(medians[at].toPrecision(3)),
    'times enforce': Number((medians[0] / medians[at]).toPrecision(3)),
  }))
}

async function main() {
  console.table([...(await compare(200)), ...(await compare(20_000))])
}

void main()
