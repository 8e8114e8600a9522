// Whatever a response holds goes into the page as text, never as HTML.
const $ = (selector) => document.querySelector(selector)
const origins = await (await fetch('/page/hosts')).json()
const host = () => $('#host :checked').value

/** Kept in memory only, so a reload signs out. */
let session

function send(origin, method, path, body) {
  const headers = {
    ...(session && { Authorization: `Bearer ${session.access_token}` }),
    ...(body && { 'Content-Type': 'application/json' }),
  }
  return fetch(origin + path, { method, headers, body, cache: 'no-store', signal: AbortSignal.timeout(30_000) })
}

/** Sends a request to the chosen host, and shows its answer. */
async function call(method, path, body) {
  const origin = origins[host()]
  const response = await send(origin, method, path, body)
  const text = await response.text()
  const data = text && response.headers.get('Content-Type')?.includes('json') ? JSON.parse(text) : text
  show({
    request: `${method} ${origin}${path}`,
    status: `${response.status} ${response.statusText}`,
    ok: response.ok,
    filters: response.headers.get('X-Filter-Trail')?.replaceAll(', ', ' → ') || 'none',
    body: typeof data === 'string' ? data : JSON.stringify(data, null, 2),
  })
  return response.ok ? data : undefined
}

function show({ ok = false, request = '', status, filters = '', body }) {
  for (const [id, text] of Object.entries({ request, status, filters, body })) $(`#${id}`).textContent = text
  $('#status').classList.toggle('ok', ok)
}

async function changeSession(username, tokens) {
  session = tokens && { username, ...tokens }
  $('#who').textContent = session ? `Signed in as ${username}` : 'Not signed in'
  await showReport()
}

async function signIn({ username, password }) {
  await changeSession(username, await call('POST', '/auth/login', JSON.stringify({ username, password })))
}

async function refresh() {
  const body = JSON.stringify({ refresh_token: session?.refresh_token })
  await changeSession(session?.username, await call('POST', '/auth/refresh', body))
}

async function signOut() {
  await call('POST', '/auth/logout')
  await changeSession()
}

async function callRoute(button) {
  const [method, path] = button.querySelector('code').textContent.split(' ')
  await call(method, path, button.dataset.body)
  // On a phone, the answer is below the routes.
  $('#answer dl').scrollIntoView({ block: 'nearest' })
}

const strictestFirst = ['restricted', 'login', 'unknown', 'open']

async function showReport() {
  const response = session && (await send(origins.koa, 'GET', '/access-report'))
  const routes = response?.ok ? (await response.json())[host()].routes : []
  routes.sort((a, b) => strictestFirst.indexOf(a.access) - strictestFirst.indexOf(b.access))
  $('#report tbody').replaceChildren(...routes.flatMap(reportRows))
  $('#report').hidden = routes.length === 0
  $('#report-note').hidden = routes.length > 0
}

/** A route has a row for each URL rule that its requests can meet. */
function reportRows({ method, path, cases }) {
  return cases.map(({ access, who, because }) => {
    const row = document.createElement('tr')
    row.dataset.access = access
    const reasons = because.map(({ text }) => text).join('; ')
    for (const text of [`${method} ${path}`, who, reasons]) row.insertCell().textContent = text
    return row
  })
}

// One action at a time: answers stay in order, and a double click cannot spend a refresh token twice.
let lastAction = Promise.resolve()
function on(event, selector, action) {
  for (const element of document.querySelectorAll(selector)) {
    element.addEventListener(event, () => {
      lastAction = lastAction
        .then(() => action(element))
        .catch((error) => show({ status: 'No answer', body: error.message }))
    })
  }
}

on('click', '[data-username]', (button) => signIn(button.dataset))
on('click', '#refresh', refresh)
on('click', '#sign-out', signOut)
on('click', '#routes button', callRoute)
on('change', '#host', showReport)
$('main').inert = false
