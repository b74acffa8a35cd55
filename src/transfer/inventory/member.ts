import type { Classification } from '../../documents/types.js';
import type { ValueMap } from '../../documents/yaml/value.js';

/** A host, as the inventory needs it. */
export type Member = { readonly name: string; readonly meta: ValueMap } & (
  | {
      readonly classification: Classification;
      readonly groups: readonly string[];
      /** The parameters that may steer Ansible, because whoever runs the command wrote their values. */
      readonly trusted?: readonly string[];
    }
  | { readonly classification?: undefined; readonly reason: string }
);
