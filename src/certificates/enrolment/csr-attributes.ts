import { CHALLENGE_PASSWORD } from '../../documents/oids.js';
import { renderYaml } from '../../documents/yaml/render.js';
import type { Value } from '../../documents/yaml/value.js';
import type { Extensions } from './extensions.js';

/** The agent's csr_attributes.yaml. */
export function renderCsrAttributes(token: string, extensions: Extensions): string {
  return renderYaml(
    new Map<string, Value>([
      ['custom_attributes', new Map([[CHALLENGE_PASSWORD, token]])],
      ['extension_requests', extensions],
    ]),
  );
}
