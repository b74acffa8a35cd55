import { Refusal } from './node.js';

export interface YamlLimits {
  /** Size as stored. */
  readonly bytes: number;
  /** Lists and maps inside one another, through aliases too. */
  readonly depth: number;
  /** Keys and values, with every alias written out. */
  readonly nodes: number;
  /** Characters in block style, with every alias written out. */
  readonly expandedSize: number;
}

/** Consul stores 512 KiB at most, and puppetserver's YAML parser stops at 3 Mi characters. */
export const YAML_LIMITS: YamlLimits = { bytes: 512 * 1024, depth: 64, nodes: 250_000, expandedSize: 2 * 1024 * 1024 };

export function tooDeep({ depth }: YamlLimits, at?: number): Refusal {
  return new Refusal(
    { message: `lists and maps nest past the limit of ${depth} levels`, mend: 'flatten the data' },
    at,
  );
}

export function tooLarge({ nodes, expandedSize }: YamlLimits, at?: number): Refusal {
  const message = `written out in full, the document passes the limit of ${nodes} values or ${expandedSize} characters`;
  return new Refusal({ message, mend: 'use fewer aliases, or move bulky data to Hiera' }, at);
}
