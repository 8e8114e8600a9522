import { createHash, randomUUID } from 'node:crypto'
import type { RequestListener } from 'node:http'
import express from 'express'

const namePattern = /^[a-z\d]([\w.-]*[a-z\d])?$/i

function refuse(errorCode: string, errorMessage: string, detail?: string): never {
  throw { errorCode, errorMessage, detail }
}

/**
 * The part of Service Center 2.2's v4 API that combware uses. Leases never run out.
 * Running the suite with SERVICE_CENTER_URL holds it to the real thing.
 */
export function serviceCenterDouble(account?: { name: string; password: string }): RequestListener {
  const services = new Map()
  const tokens = new Set()
  const noService = (detail: string) => refuse('400012', 'Micro-service does not exist', detail)
  const serviceOf = ({ params }) => services.get(params.sid) ?? noService('Service does not exist.')
  const instanceOf = ({ params }) =>
    services.get(params.sid)?.instances.get(params.iid) ?? refuse('400017', 'Instance does not exist')
  const checkName = (field: string, name: string) =>
    namePattern.test(name) || refuse('400001', 'Invalid parameter(s)', `field '${field}' invalid value '${name}'`)
  const versionsOf = ({ appId, serviceName, environment = '' }) =>
    [...services.values()].filter(
      ({ record }) =>
        record.appId === appId && record.serviceName === serviceName && (record.environment ?? '') === environment,
    )

  const routes = {
    'post /microservices': ({ body: { service } }) => {
      const known = versionsOf(service).find(({ record }) => record.version === service.version)
      const serviceId = known?.record.serviceId ?? randomUUID()
      if (!known)
        services.set(serviceId, { record: { ...service, serviceId }, schemas: new Map(), instances: new Map() })
      return { serviceId }
    },
    'get /microservices/:sid': (req) => {
      const { record, schemas } = serviceOf(req)
      return { service: { ...record, schemas: [...schemas.keys()] } }
    },
    'delete /microservices/:sid': (req) => void services.delete(serviceOf(req).record.serviceId),
    'put /microservices/:sid/properties': (req) => void Object.assign(serviceOf(req).record, req.body),
    'get /microservices/:sid/schemas': (req) => ({
      schemas: [...serviceOf(req).schemas].map(([schemaId, { summary }]) => ({ schemaId, summary })),
    }),
    'get /microservices/:sid/schemas/:id': (req) => ({
      schema: serviceOf(req).schemas.get(req.params.id)?.schema ?? refuse('400016', 'Schema does not exist'),
    }),
    'put /microservices/:sid/schemas/:id': (req) => {
      checkName('ModifySchemaRequest.SchemaId', req.params.id)
      serviceOf(req).schemas.set(req.params.id, req.body)
    },
    'post /microservices/:sid/instances': (req) => {
      const { record, instances } = serviceOf(req)
      const { instanceId = randomUUID(), status = 'UP', ...given } = req.body.instance
      const instance = { ...given, instanceId, status, serviceId: record.serviceId, version: record.version }
      if (!instances.has(instanceId)) instances.set(instanceId, instance)
      return { instanceId }
    },
    'put /microservices/:sid/instances/:iid/heartbeat': (req) => void instanceOf(req),
    'put /microservices/:sid/instances/:iid/status': (req) => {
      instanceOf(req).status = req.query.value
    },
    'delete /microservices/:sid/instances/:iid': (req) => {
      const { instanceId } = instanceOf(req)
      serviceOf(req).instances.delete(instanceId)
    },
    'get /instances': ({ query, headers: { 'x-consumerid': callerId } }, res) => {
      checkName('FindInstancesRequest.ServiceName', query.serviceName)
      const caller = callerId && (services.get(callerId)?.record ?? noService(`Consumer[${callerId}] does not exist.`))
      const versions = versionsOf({ ...query, environment: caller ? caller.environment : query.env })
      if (versions.length === 0) noService(`Consumer[${callerId}] find provider failed, provider does not exist`)
      const instances = versions
        .filter(({ record }) => !caller || caller.appId === record.appId || record.properties?.allowCrossApp === 'true')
        .flatMap((service) => [...service.instances.values()])
      const revision = createHash('sha1').update(JSON.stringify(instances)).digest('hex')
      res.set('x-resource-revision', revision).status(query.rev === revision ? 304 : 200)
      return { instances }
    },
  }

  const app = express().use(express.json())
  if (account) {
    app.post('/v4/token', ({ body }, res) => {
      if (body.name !== account.name || body.password !== account.password) {
        refuse('401202', 'User name or password is wrong')
      }
      const token = randomUUID()
      tokens.add(`Bearer ${token}`)
      res.json({ token })
    })
    app.use(({ headers: { authorization } }, _res, next) => {
      if (!authorization) refuse('401204', 'No authorization header')
      return tokens.has(authorization) ? next() : refuse('401201', 'Request unauthorized')
    })
  }
  for (const [route, answer] of Object.entries(routes)) {
    const [method, path] = route.split(' ')
    app[method](`/v4/default/registry${path}`, (req, res) => res.end(JSON.stringify(answer(req, res), withoutEmpty)))
  }
  return app.use((error, _req, res, _next) => res.status(Number(error.errorCode?.slice(0, 3) ?? 500)).json(error))
}

/** The server leaves empty members out of its answers. */
const withoutEmpty = (key: string, value: unknown) =>
  key && ['""', '[]', '{}'].includes(JSON.stringify(value)) ? undefined : value
