import { join } from 'node:path';
import { accessFile } from '../access/callers.js';
import { scratch } from '../support/scratch.js';

/** Every parameter value that must stay hidden holds one of these. */
export const SECRETS = /hunter|0644|\b420\b/;

export const MARKUP = '<img src=x onerror=document.title=1></code><script>document.title=1</script>';

/** A small fleet with one problem of each kind that documents can have. */
export const SITE = {
  'group/base.yaml': `match: "*.example.com"
environment: production
classes:
  ntp:
    key: hunter-base
`,
  'group/web.yaml': `parent: base
classes:
  nginx:
    token: hunter-web
data:
  db::password: hunter-data
  lookup_options:
    db::password: {convert_to: Sensitive}
description: "Front ends ${MARKUP}"
`,
  'group/audit.yaml': 'match: "pay*"\nparameters:\n  level: hunter-audit\n',
  'group/debug.yaml': 'match: "pay*"\nparameters:\n  level: hunter-debug\n',
  'group/legacy.yaml': 'classes: [telnet]\nparent: gone\n',
  'group/racked.yaml': 'match: ["and", ["~", name, "^rack"], ["=", [fact, rack], "b1"]]\nclasses: [ipmi]\n',
  'host/web1.example.com.yaml': `# was hunter-old
groups: [web]
environment: staging
classes:
  nginx:
    token: hunter-own
parameters:
  exact: {2: 12345678901234567890, 1: 1.0}
  note: "${MARKUP}"
  "${MARKUP}": hunter-markup
`,
  'host/web2.example.com.yaml': 'groups: [web]\n',
  'host/files.example.com.yaml': 'classes:\n  nfs:\n    mode: 0644\n',
  'host/mail.example.com.yaml': 'classes:\n  postfix:\n    user: hunter-user\n    password: hunter: two\n',
  'host/pay1.example.com.yaml': 'classes: [ledger]\n',
  'host/pay2.example.com.yaml': 'classes: [ledger]\n',
  'host/old.other.org.yaml': 'groups: [legacy]\n',
  'host/lost.other.org.yaml': 'groups: [wbe]\n',
  'host/rack1.other.org.yaml': 'classes: [base]\n',
  'host/lone.other.org.yaml': 'classes: [base]\n',
};

/** Flags for an access file, in which each caller's name is its token. */
export function accessArgs(t, ...more) {
  const callers = [
    { name: 'everything', rights: { read: '*' } },
    { name: 'web-team', rights: { read: ['web*', 'pay1.*'] } },
    { name: 'revoker', rights: { revoke: '*' } },
  ];
  return ['--access-file', join(scratch(t, { access: accessFile(...callers, ...more) }), 'access')];
}
