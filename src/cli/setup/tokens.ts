import { ACCESS_FILE_VERSION, readAccessFile } from '../../access/access-file.js';
import { hashToken, makeToken } from '../../access/tokens.js';
import { Failure } from '../../base/failure.js';
import { decodeText } from '../../base/text/decode.js';
import { type FileChange, ownFile, readState } from './files.js';
import { lineEndingOf } from './marked-block.js';
import { type Paths, SERVICE } from './paths.js';

const NEW_FILE = `# Who may call the service. Add callers with \`puppet-enc token\`, then reload the service.
version: ${ACCESS_FILE_VERSION}
callers:
`;

interface Caller {
  readonly name: string;
  readonly rights: readonly string[];
  readonly path: string;
  readonly group?: string;
}

/** A token each for root and for puppetserver, and their entries in the access file. Tokens that work are kept. */
export function tokenFiles(paths: Paths, accessFile: string, puppetGroup: string): FileChange[] {
  const callers: Caller[] = [
    { name: 'local-root', rights: ['read', 'write', 'revoke'], path: paths.rootToken },
    { name: 'local-puppetserver', rights: ['classify'], path: paths.shimToken, group: puppetGroup },
  ];
  const existing = readState(accessFile)?.bytes;
  const known = existing && readAccessFile(accessFile, existing).byTokenHash;
  let text = existing ? decodeText(existing).text : NEW_FILE;
  const kept: FileChange[] = [];
  const made: FileChange[] = [];
  for (const caller of callers) {
    const { name, path, group } = caller;
    const access = { mode: group ? 0o640 : 0o600, group };
    const held = readState(path)?.bytes;
    if (held && known?.has(hashToken(String(held).trim()))) {
      kept.push(...ownFile(path, held, { ...access, summary: `the same token for ${name}` }));
      continue;
    }
    const token = makeToken();
    const earlier = [...(known ?? [])].find(([, grantee]) => grantee.name === name)?.[0];
    text = earlier ? text.replace(earlier, hashToken(token)) : withCaller(text, caller, hashToken(token));
    if (!accepts(accessFile, text, token)) {
      const fix = 'write each caller as a "- name:" block under "callers:"';
      throw new Failure('usage', `the caller ${name} cannot be added to ${accessFile}; ${fix}`);
    }
    made.push(...ownFile(path, `${token}\n`, { ...access, summary: `a new token for ${name}` }));
  }
  const content = existing && made.length === 0 ? existing : text;
  return [...ownFile(accessFile, content, { mode: 0o640, group: SERVICE }), ...kept, ...made];
}

/** The entry goes first in the list, which needs no search for the list's end. */
function withCaller(text: string, { name, rights }: Caller, tokenHash: string): string {
  const indent = /^( *)-\s/m.exec(text.slice(text.search(/^callers:/m)))?.[1] ?? '  ';
  const lines = [
    `- name: ${name}`,
    `  token: "${tokenHash}"`,
    `  rights: { ${rights.map((right) => `${right}: "*"`).join(', ')} }`,
  ];
  const entry = lines.map((line) => lineEndingOf(text) + indent + line).join('');
  return text.replace(/^callers:(?: *\[\])?(.*)/m, (_line, rest: string) => `callers:${rest}${entry}`);
}

function accepts(path: string, text: string, token: string): boolean {
  try {
    return readAccessFile(path, Buffer.from(text)).byTokenHash.has(hashToken(token));
  } catch {
    return false;
  }
}
