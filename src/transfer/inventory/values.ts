import { renderJson } from '../../documents/yaml/json.js';
import { renderFloat, renderYaml } from '../../documents/yaml/render.js';
import { isList, isMap, type Scalar, type Value } from '../../documents/yaml/value.js';

export const FORMATS = ['json', 'yaml', 'ini'] as const;
export type Format = (typeof FORMATS)[number];

/** One brace is enough, since a playbook may join two values into `{{`. */
const TEMPLATE = /\{|^#jinja2:/;
/** In JSON, Ansible takes a map with a key such as `__ansible_vault` for an instruction. */
const DIRECTIVE = /^__ansible_/;
/** YAML parsers look only so far ahead for a key's colon. */
const MAX_IMPLICIT_KEY = 250;

/** One variable's value in a format's syntax, such that a playbook gets the data and evaluates none of it. */
export function renderValue(value: Value, format: Format): string {
  return needsEncoding(value, format) ? renderJson(encodedExpression(value)) : literal(value, format);
}

/** Text in quotes, which YAML and Python read alike. */
function quote(text: string): string {
  return renderYaml(text).trimEnd();
}

/** INI cannot mark text as unsafe, and JSON cannot mark a key. */
function needsEncoding(value: Value, format: Format): boolean {
  if (isList(value)) return value.some((item) => needsEncoding(item, format));
  if (!isMap(value)) return format === 'ini' && typeof value === 'string' && TEMPLATE.test(value);
  return [...value].some(
    ([key, item]) => TEMPLATE.test(`${key}`) || DIRECTIVE.test(`${key}`) || needsEncoding(item, format),
  );
}

/**
 * An expression of ours that yields the value from base64. Ansible marks whatever passed through a lookup as unsafe,
 * so it is not evaluated later either, as it would be after `{% raw %}`. `string` keeps text like "{}" from becoming a map.
 */
function encodedExpression(value: Value): string {
  const isText = typeof value === 'string';
  const base64 = Buffer.from(isText ? value : renderJson(value)).toString('base64');
  return `{{ query('list', '${base64}') | first | b64decode | ${isText ? 'string' : 'from_json'} }}`;
}

function literal(value: Value, format: Format): string {
  if (typeof value !== 'object' || value === null) return scalar(value, format);
  if (isList(value)) return `[${value.map((item) => literal(item, format)).join(', ')}]`;
  const members = [...value].map(([key, item]) => {
    const name = typeof key === 'number' ? renderFloat(key) : `${key}`;
    return `${renderKey(name, format)}: ${literal(item, format)}`;
  });
  return `{${members.join(', ')}}`;
}

export function renderKey(name: string, format: Format): string {
  if (format === 'json') return renderJson(name);
  const text = quote(name);
  return format === 'yaml' && text.length > MAX_IMPLICIT_KEY ? `? ${text} ` : text;
}

function scalar(value: Scalar, format: Format): string {
  if (typeof value === 'number') return renderFloat(value);
  if (typeof value === 'string') {
    const text = format === 'json' ? renderJson(value) : quote(value);
    if (!TEMPLATE.test(value)) return text;
    return format === 'json' ? `{"__ansible_unsafe": ${text}}` : `!unsafe ${text}`;
  }
  if (format !== 'ini' || typeof value === 'bigint') return `${value}`;
  return value === null ? 'None' : value ? 'True' : 'False';
}
