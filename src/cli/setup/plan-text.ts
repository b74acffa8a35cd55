import { lineHunks, splitLines } from '../../base/text/line-difference.js';
import { oneLine } from '../../base/text/one-line.js';
import type { Question } from './choices.js';
import { type FileChange, textOf } from './files.js';
import { SERVICE } from './paths.js';
import type { Plan } from './plan.js';
import type { Survey } from './survey.js';
import type { System } from './system.js';
import type { UndoPlan } from './undo.js';

/** The value of a setting such as CONSUL_HTTP_TOKEN or http_proxy_password, in a comment too. */
const SECRET = /((?:token|auth|password|secret)\s*=\s*)\S.*/i;

/** What a plan would do, a line or a diff each. Empty when everything is in place. */
export function stepsOf(plan: Plan, { system, ca }: Survey): string[] {
  const { paths, hasSystemd } = system;
  const certificate = `Have the CA at ${ca?.url} sign a certificate named ${SERVICE}, for ${paths.cert} and ${paths.key}`;
  const restarts = hasSystemd ? plan.restarts : [];
  return [
    ...(plan.makesUser ? [`Add the system user ${SERVICE}`] : []),
    ...plan.dataFolders.map((folder) => `Make ${folder} a folder of the user ${SERVICE}`),
    ...(plan.issuesCertificate ? [certificate] : []),
    ...plan.files.flatMap(describe),
    ...(restarts.includes(SERVICE) ? ['Start or restart the service, and check that the shim reaches it'] : []),
    ...plan.switches.flatMap(describe),
    ...(restarts.includes('puppetserver') ? ['Reload puppetserver, and check that it reaches the service'] : []),
  ];
}

export function undoStepsOf(plan: UndoPlan, { hasSystemd }: System): string[] {
  return [
    ...plan.restored.flatMap(describe),
    ...(hasSystemd && plan.reloadsPuppetserver ? ['Reload puppetserver'] : []),
    ...(hasSystemd && plan.removesService ? ['Stop and disable the service'] : []),
    ...(hasSystemd && plan.record.enabledUnit ? ['Disable the service, which setup enabled'] : []),
    ...(plan.record.owners ?? []).map(({ path, uid, gid }) => `Give ${path} back to ${uid}:${gid}`),
    ...(plan.record.madeCertificate ? [`Revoke the certificate named ${SERVICE}`] : []),
    ...plan.removed.flatMap(describe),
    ...(plan.record.madeUser ? [`Remove the user ${SERVICE}`] : []),
  ];
}

export function questionLines({ problem, details = [], choices }: Question): string[] {
  return [problem, ...details.map((detail) => `    ${detail}`), ...choices.map((choice) => `  - ${choice}`)];
}

/** Lines as they are printed. Files and certnames are others' text, and must not drive the terminal. */
export function printable(lines: readonly string[]): string {
  return lines.map((line) => `${line.split('\t').map(oneLine).join('\t')}\n`).join('');
}

function describe({ path, before, bytes, mode, owner, group = 'root', summary }: FileChange): string[] {
  if (!bytes) return [`Remove ${path}`];
  const access = owner ? '' : ` (root:${group}, ${mode.toString(8).padStart(4, '0')})`;
  const title = `${before ? 'Change' : 'Write'} ${path}${access}`;
  if (summary !== undefined) return [`${title}: ${summary}`];
  const [old, next] = [splitLines(textOf(before?.bytes)), splitLines(textOf(bytes))];
  const hunks = lineHunks(old, next).map((hunk) =>
    hunk.map(({ sign, index }) =>
      `  ${sign} ${(sign === '-' ? old : next)[index]?.replace(SECRET, '$1(hidden)')}`.trimEnd(),
    ),
  );
  return [title, ...hunks.flatMap((hunk, index) => (index > 0 ? ['    ...', ...hunk] : hunk))];
}
