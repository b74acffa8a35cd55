import type { Remark } from './yaml/node.js';
import type { TextCheck } from './yaml/report.js';

/** The variables that people interpolate. Any other name in braces is as likely meant for a shell or a log format. */
const VARIABLE = [
  String.raw`::\w`,
  '(?:facts|trusted|server_facts|os|networking)[.[]',
  String.raw`(?:certname|clientcert|fqdn|hostname|domain|environment|ipaddress|osfamily|operatingsystem|kernel)\}`,
  String.raw`(?:lookup|hiera|alias|scope|literal|fact)\(`,
].join('|');

const IN_DATA = 'set it under "data", as Hiera writes it: %{trusted.certname} or %{facts.os.family}';

const PUPPET_SYNTAX = new RegExp(String.raw`\$\{ ?\$?(?:${VARIABLE})|\$(?:facts|trusted|server_facts)\[|\$::[a-z]`);
const HIERA_SYNTAX = new RegExp(String.raw`%\{ ?(?:${VARIABLE})`);

const FORMS: readonly (readonly [RegExp, Remark])[] = [
  [
    /\bENC\[(?:\w+,|\s*[A-Za-z\d+/]{16})|\bDEC(?:\(\d+\))?::\w+\[|^\s*(?:\$ANSIBLE_VAULT;|-----BEGIN (?:PGP MESSAGE|AGE ENCRYPTED FILE)-)/,
    {
      message: 'the value looks encrypted, and Puppet gets it as that text, since nothing here decrypts',
      mend: `keep it in the environment's Hiera data, under hiera-eyaml, and remove it here or refer to it from "data" with %{alias('KEY')}`,
    },
  ],
  [PUPPET_SYNTAX, { message: 'a Puppet variable in the value is not filled in, and stays text', mend: IN_DATA }],
  [/<%=[^%]/, { message: 'an ERB or EPP tag in the value is not filled in, and stays text', mend: IN_DATA }],
  [
    /\$\{(?:var|local|each|count|module)\.\w/,
    {
      message: 'a Terraform expression in the value was not filled in, and stays text',
      mend: 'fill in the template before storing the document, as templatefile() does',
    },
  ],
];

/** Every form has one of these, and ordinary values have none. */
const MARK = /[$%[]|BEGIN/;

/**
 * Finds text that its author expects to be filled in or decrypted, which no classifier's answer is. `%{…}` passes,
 * because Hiera does fill that in: in `data`, and in a top-scope variable that Hiera's own data interpolates.
 */
export const checkUnexpanded: TextCheck = (text) =>
  MARK.test(text) ? FORMS.find(([pattern]) => pattern.test(text))?.[1] : undefined;

/** A class parameter goes to its class without passing through Hiera. */
export const checkUnexpandedClassParameter: TextCheck = (text) =>
  text.includes('%{') && HIERA_SYNTAX.test(text)
    ? { message: "Hiera's %{…} is not filled in for a class parameter, and stays text", mend: IN_DATA }
    : checkUnexpanded(text);
