// `npm run bench:heap [-- --quick]`: every request has a new token, path and address, with limits and metrics on.
import { origin, resigner, startContender } from './contender'
import { requestText, sendLoad } from './load'

const steps = 10
const requestsPerStep = process.argv.includes('--quick') ? 2000 : 200_000

async function main() {
  const contender = await startContender('koa.everything')
  const newToken = resigner(contender.tokens.viewer)
  let n = 0
  const nextRequest = () => {
    n++
    // The address is only text in a header: all load goes to loopback.
    const address = `2001:db8:${(n >> 8).toString(16)}:${(n & 0xff).toString(16)}00::1`
    const path = n % 10 ? `/api/r${n % 200}/items/${n}` : `/unknown/${n}`
    return requestText(path, { Origin: origin, Authorization: `Bearer ${newToken()}`, 'X-Forwarded-For': address })
  }
  console.log('| Requests | Heap MB, after a collection | RSS MB |\n| --- | --- | --- |')
  for (let step = 1; step <= steps; step++) {
    await sendLoad(contender.port, requestsPerStep, nextRequest, ['200', '404'])
    contender.takeLog()
    const { heapUsed, rss } = await contender.usage({ collect: true })
    console.log(`| ${n} | ${(heapUsed / 2 ** 20).toFixed(1)} | ${(rss / 2 ** 20).toFixed(0)} |`)
  }
  await contender.stop()
}

main()
