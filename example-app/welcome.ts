/** What `npm start` prints. The commands need only curl and sed. */
export function welcome(koaUrl: string, expressUrl: string): string {
  return String.raw`
The shop is open. Ctrl+C stops it.

  On Koa      ${koaUrl}  (open this in a browser)
  On Express  ${expressUrl}

  admin, password admin-secret: administrator, viewer
  user1, password user1-secret: viewer

Paste this into another shell. It gives 401 with no token, 200 and 403 as user1, and 200 as admin.

  SHOP=${koaUrl}
  curl -sw ' %{http_code}\n' $SHOP/orders
  TOKEN=$(curl -s $SHOP/auth/login -d username=user1 -d password=user1-secret | sed 's/.*"access_token":"//; s/".*//')
  curl -sw ' %{http_code}\n' $SHOP/orders -H "Authorization: Bearer $TOKEN"
  curl -sw ' %{http_code}\n' $SHOP/sales -H "Authorization: Bearer $TOKEN"
  TOKEN=$(curl -s $SHOP/auth/login -d username=admin -d password=admin-secret | sed 's/.*"access_token":"//; s/".*//')
  curl -sw ' %{http_code}\n' $SHOP/sales -H "Authorization: Bearer $TOKEN"
`
}
