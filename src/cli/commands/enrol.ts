import { Failure } from '../../base/failure.js';
import { confirmation, flagOnly, repeated, text, withDefault } from '../../base/settings/kinds.js';
import { parseCertname } from '../../base/text/certname.js';
import { oneLine } from '../../base/text/one-line.js';
import type { Enrolment, Issued, Withdrawal } from '../../certificates/enrolment/enrolments.js';
import { DEFAULT_TTL } from '../../certificates/enrolment/token-request.js';
import { renderJson } from '../../documents/yaml/json.js';
import { ApiClient, apiPath } from '../client/api-client.js';
import { clientSettings } from '../client/settings.js';
import { type Family, member } from '../command.js';
import { formatTable } from '../table.js';

const WITHDRAWALS: Readonly<Record<Withdrawal, string>> = {
  withdrawn: 'its token is withdrawn',
  removed: 'its token was already of no use, and its record is removed',
  absent: 'it has no token',
};

const issue = member('Print a new token, which replaces any earlier one', {
  operands: '<name>',
  settings: {
    ...clientSettings,
    ttl: withDefault('DURATION', 'How long the token lasts', text, DEFAULT_TTL),
    extension: flagOnly(repeated('NAME=VALUE', 'A trusted extension to allow', parsePair)),
    anyValue: flagOnly(repeated('NAME', 'A trusted extension to allow with any value, such as pp_instance_id', text)),
    csrAttributes: confirmation("Print the agent's csr_attributes.yaml, not the token alone"),
  },
  notes: 'Example:\n  puppet-enc enrol issue web1.example.com --extension pp_role=web --csr-attributes',
  async run(settings, [name = ''], { stdout, stderr }) {
    const extensions = Object.fromEntries(settings.extension);
    if (Object.keys(extensions).length < settings.extension.length) {
      throw new Failure('usage', '--extension: a name is given twice; keep one');
    }
    // An older service refuses the key, so it is sent only when needed.
    const anyValue = settings.anyValue.length > 0 ? settings.anyValue : undefined;
    const body = JSON.stringify({ ttl: settings.ttl, extensions, any_value: anyValue });
    const issued = await new ApiClient(settings).json<Issued>('POST', pathOf(name), { body });
    if (settings.json) stdout.write(asJson(issued));
    else stdout.write(settings.csrAttributes ? issued.csr_attributes : `${issued.token}\n`);
    if (stderr.isTTY) stderr.write(`It works once, until ${issued.expires}, and cannot be shown again.\n`);
    return 0;
  },
});

const show = member("Show whether a name's token is unused, used, withdrawn or expired", {
  operands: '<name>',
  settings: clientSettings,
  async run(settings, [name = ''], { stdout }) {
    const enrolment = await new ApiClient(settings).json<Enrolment>('GET', pathOf(name));
    stdout.write(settings.json ? asJson(enrolment) : asTable([enrolment]));
    return 0;
  },
});

const list = member('Show the state of every token', {
  settings: clientSettings,
  async run(settings, _operands, { stdout }) {
    const client = new ApiClient(settings);
    const enrolments: Enrolment[] = [];
    let page: { enrolments: Enrolment[]; next?: string } | undefined;
    do {
      page = await client.json('GET', '/v1/enrolments', { query: { after: page?.next, limit: 1000 } });
      enrolments.push(...(page?.enrolments ?? []));
    } while (page?.next !== undefined);
    stdout.write(settings.json ? asJson({ enrolments }) : asTable(enrolments));
    return 0;
  },
});

const withdraw = member("Make a name's token useless for good", {
  operands: '<name>',
  settings: clientSettings,
  async run(settings, [name = ''], { stdout }) {
    const reply = await new ApiClient(settings).json<{ certname: string; outcome: Withdrawal }>('DELETE', pathOf(name));
    stdout.write(settings.json ? asJson(reply) : `${oneLine(reply.certname)}: ${WITHDRAWALS[reply.outcome]}\n`);
    return 0;
  },
});

export default { members: { issue, show, list, withdraw } } satisfies Family;

function parsePair(given: string): [string, string] {
  const at = given.indexOf('=');
  if (at < 1) throw new Error('this is not NAME=VALUE; write it like pp_role=web');
  return [given.slice(0, at), given.slice(at + 1)];
}

function pathOf(name: string): string {
  return apiPath`/v1/enrolments/${parseCertname(name)}`;
}

function asJson(value: object): string {
  return `${renderJson(value)}\n`;
}

function asTable(enrolments: readonly Enrolment[]): string {
  const rows = enrolments.map(({ certname, state, expires = '-', extensions = {}, any_value = [], problem }) => {
    const allowed = Object.entries(extensions).map((pair) => pair.join('='));
    return [
      certname,
      state,
      expires,
      problem ?? [...allowed, ...any_value.map((name) => `${name} (any value)`)].join(' '),
    ];
  });
  return formatTable([['NAME', 'STATE', 'EXPIRES', 'EXTENSIONS'], ...rows]);
}
