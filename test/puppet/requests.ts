// Requests to the real puppetserver as agents and tools make them, for tests that need no whole agent run.

/** The node itself, as an agent asks for it when it chooses its environment. */
export function askForNode(puppet, who, environment = 'production', options = {}) {
  const path = `/puppet/v3/node/${who.certname}?environment=${environment}`;
  return puppet.request(path, { headers: { accept: 'application/json' }, ...options }, who);
}

/** A catalog as an agent asks for it. With no `facts`, the request has none. */
export function askForCatalog(puppet, who, { environment, facts, certname = who.certname }) {
  const sent = facts && encodeURIComponent(JSON.stringify({ name: certname, values: facts }));
  const form = { environment, ...(sent && { facts_format: 'application/json', facts: sent }) };
  const headers = { accept: 'application/json', 'content-type': 'application/x-www-form-urlencoded' };
  const request = { method: 'POST', headers, body: String(new URLSearchParams(form)) };
  return puppet.request(`/puppet/v3/catalog/${certname}`, request, who);
}

/** A catalog in `environment`, whichever the classifier names, as a tool asks for it. Nothing is saved. */
export function compileAsTool(puppet, { certname, environment, facts, trusted }) {
  const body = JSON.stringify({
    certname,
    environment,
    facts: { values: facts },
    ...(trusted && { trusted_facts: { values: trusted } }),
    persistence: { facts: false, catalog: false },
    options: { prefer_requested_environment: true },
  });
  const headers = { accept: 'application/json', 'content-type': 'application/json' };
  return puppet.request('/puppet/v4/catalog', { method: 'POST', headers, body }, puppet.admin);
}
