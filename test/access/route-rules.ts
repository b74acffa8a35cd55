/**
 * Who may use each route, written apart from the code that enforces it. A new route needs a row: `public`, `known`
 * (any caller), or the rights that it needs and for which names: the route's `name`, `some` name, or `all` names.
 * `granted` is as `name`, but a right that only includes the needed one must be held for all names.
 */
export const ROUTE_RULES = {
  'GET /healthz': 'public',
  'GET /readyz': 'public',
  'GET /metrics': 'public',
  'GET /openapi.json': 'public',
  'GET /v1/caller': 'known',

  'GET /v1/enc/:certname': 'classify name',
  'POST /v1/enc/:certname': 'classify granted',
  'GET /v1/explain/:certname': 'read name',
  'GET /v1/hosts': 'read some',
  'GET /v1/hosts/:certname': 'read name',
  'PUT /v1/hosts/:certname': 'write name',
  'DELETE /v1/hosts/:certname': 'write name',
  'POST /v1/preview/hosts/:certname': 'read name',
  'GET /v1/groups': 'read some',
  'GET /v1/groups/:name': 'read all',
  'PUT /v1/groups/:name': 'write all',
  'DELETE /v1/groups/:name': 'write all',
  'POST /v1/preview/groups/:name': 'read some',

  'GET /v1/certificates': 'read some',
  'GET /v1/certificates/:certname': 'read name',
  'DELETE /v1/certificates/:certname': 'revoke name',
  'GET /puppet-ca/v1/certificate_status/:certname': 'read name',
  'PUT /puppet-ca/v1/certificate_status/:certname': 'revoke name',
  'DELETE /puppet-ca/v1/certificate_status/:certname': 'revoke name',
  'DELETE /v1/nodes/:certname': 'revoke+write name',

  'POST /v1/machines/:certname/approve': 'revoke name',
  'POST /v1/machines/:certname/keep': 'revoke name',

  'GET /v1/enrolments': 'read some',
  'GET /v1/enrolments/:certname': 'read name',
  'POST /v1/enrolments/:certname': 'write name',
  'DELETE /v1/enrolments/:certname': 'write name',
  'POST /v1/autosign/:certname': 'classify name',

  'GET /v1/documents/:folder': 'read some',
  'PUT /v1/documents/:folder/:name': 'write all',
  'DELETE /v1/documents/:folder/:name': 'write all',
  'GET /v1/history': 'read some',
  'GET /v1/history/versions/:id': 'read some',
  'GET /v1/history/state': 'read some',
  'DELETE /v1/history/hosts/:certname': 'write name',
  'DELETE /v1/history/groups/:name': 'write all',
  'POST /v1/documents': 'write all',
  'POST /v1/preview/documents': 'read some',
  'POST /v1/loss/accept': 'write all',
  'GET /v1/inventory': 'read some',
  'GET /v1/inventory/:certname': 'read name',

  'GET /': 'public',
  'GET /console/:file': 'public',
  'GET /v1/overview': 'read some',
  'GET /v1/problems': 'read some',
};
