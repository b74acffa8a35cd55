import { Failure } from '../../base/failure.js';
import { choice, optional } from '../../base/settings/kinds.js';
import type { Values } from '../../base/settings/setting.js';
import { Puppetserver } from '../../certificates/ca/puppetserver.js';
import { type PuppetserverAddress, parsePuppetserverUrl } from '../../certificates/ca/settings.js';

export const codeCheckSettings = {
  puppetUrl: optional('URL', 'The puppetserver that has the code, if not the one at --ca-url', parsePuppetserverUrl),
  codeCheck: choice("Check documents against puppetserver's environments and classes, given a CA", ['on', 'off']),
};

/** The puppetserver to check against, if any. It is known by the CA's files, and the caller closes it. */
export function openCodeServer(
  { puppetUrl, codeCheck }: Values<typeof codeCheckSettings>,
  ca: PuppetserverAddress | undefined,
  warn: (message: string) => void,
): Puppetserver | undefined {
  if (puppetUrl !== undefined && !ca) {
    throw new Failure(
      'usage',
      '--puppet-url needs an identity; set --ca-url, --ca-cert, --ca-client-cert and --ca-client-key',
    );
  }
  if (!ca || codeCheck === 'off') return undefined;
  return new Puppetserver(puppetUrl === undefined ? ca : { ...ca, url: puppetUrl, urlFlag: '--puppet-url' }, warn);
}
