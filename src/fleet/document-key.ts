import { Failure } from '../base/failure.js';
import { parseCertname } from '../base/text/certname.js';
import { quoted } from '../base/text/one-line.js';
import { GROUP_NAME_RULE, isGroupName } from '../documents/group-name.js';
import type { DocumentFolder } from '../store/store.js';

export interface DocumentKey {
  readonly folder: DocumentFolder;
  /** In lower case. It stands for the name in every letter case. */
  readonly name: string;
}

/** Reads `host/NAME` or `group/NAME`. */
export function parseDocumentKey(given: string): DocumentKey {
  const [, folder, name = ''] = /^(host|group)s?\/(.*)$/s.exec(given.toLowerCase()) ?? [];
  if (folder === 'host') return { folder, name: parseCertname(name) };
  if (folder === 'group') return { folder, name: parseGroupName(name) };
  throw new Failure('usage', `${quoted(given)} does not name a document; write host/NAME or group/NAME`);
}

/** The checked name in lower case. */
export function parseGroupName(name: string): string {
  if (isGroupName(name)) return name.toLowerCase();
  throw new Failure('usage', `${quoted(name)} is not a group name; ${GROUP_NAME_RULE}`);
}
