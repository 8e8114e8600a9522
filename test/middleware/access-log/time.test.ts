import assert from 'node:assert/strict'
import { test } from 'node:test'
import { hosts } from '../../support/hosts'
import { serveLogged } from '../../support/logged'

/** The line of a request at each of these instants. */
async function linesAt(t, pattern: string, ...instants: string[]) {
  t.mock.timers.enable({ apis: ['Date'] })
  t.mock.method(performance, 'now', () => 0)
  const { request, next } = await serveLogged(t, hosts[0], pattern)
  const lines = []
  for (const instant of instants) {
    t.mock.timers.setTime(Date.parse(instant))
    await request.get('/')
    lines.push(await next())
  }
  return lines
}

for (const [spec, expected] of Object.entries({
  '|GMT|': 'Sun, 09 Mar 2025 00:04:05 GMT',
  '|GMT+08:00|en-US': 'Sun, 09 Mar 2025 08:04:05 GMT+08:00',
  'G y yy yyyy M MM MMM MMMM|UTC|': 'AD 2025 25 2025 3 03 Mar March',
  'D d F E EEEE u w W|UTC|': '68 9 2 Sun Sunday 7 11 3',
  'H k K h a m ss S SSSS|UTC|': '0 24 0 12 AM 4 05 67 0067',
  'Z X XX XXX|UTC|': '+0000 Z Z Z',
  'HH:mm Z X XX XXX|GMT-3:30|': '20:34 -0330 -03 -0330 -03:30',
  'dd h a z zzzz|America/New_York|': '08 7 PM EST Eastern Standard Time',
  'EEEE, d. MMMM w|Europe/Berlin|de-DE': 'Sonntag, 9. März 10',
  'd MMMM, LLLL|UTC|ru': '9 марта, март',
  'yyyy年 MMM EEEE|Asia/Tokyo|ja-JP': '2025年 3月 日曜日',
  "h 'o''clock' ''yy|UTC|": "12 o'clock '25",
})) {
  test(`%{${spec}}t prints ${expected}`, async (t) => {
    assert.deepEqual(await linesAt(t, `%{${spec}}t`, '2025-03-09T00:04:05.067Z'), [expected])
  })
}

test('the time follows milliseconds, seconds and the change to summer time', async (t) => {
  const instants = ['00:59:59.001', '00:59:59.999', '01:00:00.000', '01:01:04.000'].map((time) => `2025-03-30T${time}Z`)
  assert.deepEqual(await linesAt(t, '%{HH:mm:ss.SSSXXX|Europe/Berlin|}t', ...instants), [
    '01:59:59.001+01:00',
    '01:59:59.999+01:00',
    '03:00:00.000+02:00',
    '03:01:04.000+02:00',
  ])
})

test("weeks around New Year follow the locale's rules", async (t) => {
  const lines = await linesAt(
    t,
    '%{YYYY-ww|UTC|en-US}t %{YYYY-ww|UTC|de-DE}t',
    '2021-01-02',
    '2024-12-29',
    '2024-12-30',
  )
  assert.deepEqual(lines, ['2021-01 2020-53', '2025-01 2024-52', '2025-01 2025-01'])
})

test("without a zone, the time is the system's", async (t) => {
  const { TZ } = process.env
  t.after(() => (TZ === undefined ? delete process.env.TZ : Object.assign(process.env, { TZ })))
  process.env.TZ = 'America/Los_Angeles'
  assert.deepEqual(await linesAt(t, '%t', '2025-07-01T12:00:00Z'), ['Tue, 01 Jul 2025 05:00:00 PDT'])
})
