import { resolve } from 'node:path';
import { Failure } from '../../base/failure.js';
import { flagOf } from '../../base/settings/setting.js';
import { quoted } from '../../base/text/one-line.js';
import { DEFAULT_URL } from '../client/settings.js';
import { DEFAULT_TIMEOUT_MS, type ShimSettings } from './settings.js';

export function usesHttps(settings: ShimSettings): boolean {
  return settings.url.some((url) => url.startsWith('https:'));
}

/** The flags that repeat these settings from any working directory. They never hold the token itself. */
export function flagsOf(settings: ShimSettings): string[] {
  const urls = settings.url.join() === DEFAULT_URL ? [] : settings.url;
  const files = [
    'tokenFile',
    ...(usesHttps(settings) ? (['cacert', 'clientCert', 'clientKey'] as const) : []),
  ] as const;
  return [
    ...urls.flatMap((url) => ['--url', url.replace(/(?<=^unix:).*/s, (path) => resolve(path))]),
    ...files.flatMap((key) => (settings[key] === undefined ? [] : [flagOf(key), resolve(settings[key])])),
    ...(settings.timeout === DEFAULT_TIMEOUT_MS ? [] : ['--timeout', String(settings.timeout / 1000)]),
  ];
}

/** Puppet splits `external_nodes` at whitespace, expands `$name`, strips quotes and braces, and has no escapes. */
export function puppetConf(shim: string, flags: readonly string[], autosign: string): string {
  const unfit = [shim, ...flags].find((word) => /[\s\p{Cc}$"'{}]/u.test(word));
  if (unfit !== undefined) {
    const fix = 'use one with no spaces, quotes, braces or dollar signs';
    throw new Failure('usage', `${quoted(unfit, 200)} cannot be written in puppet.conf; ${fix}`);
  }
  return `# Put these lines in puppet.conf, then restart puppetserver.
[server]
node_terminus = exec
external_nodes = ${[shim, ...flags].join(' ')}
# Optional: sign the requests that carry an enrolment token, and no others.
autosign = ${autosign}
`;
}
