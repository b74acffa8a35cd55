// A small stand-in for Terraform's evaluator, so that tests use the modules' own expressions. It has no types and
// no unknown values, and throws on any syntax or function that it does not know.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dump } from 'js-yaml';
import { RE2JS } from 're2js';
import { duration } from '../../src/base/settings/kinds.js';
import { Expression } from './configuration.js';

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, item]) => [key, change(item)]));
const rfc3339 = (time) => new Date(time).toISOString().replace(/\.\d+/, '');

function sorted(value) {
  if (Array.isArray(value)) return value.map(sorted);
  if (!isObject(value)) return value;
  return mapValues(Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))), sorted);
}

/** Each of these is in Terraform 0.13. `can`, `try` and `timestamp` are below. */
export const FUNCTIONS = {
  base64encode: (text) => Buffer.from(text).toString('base64'),
  concat: (...lists) => lists.flatMap((list) => [...list]),
  file: (path) => readFileSync(path, 'utf8'),
  jsondecode: (text) => JSON.parse(text),
  jsonencode: (value) => JSON.stringify(sorted(value)),
  keys: (map) => Object.keys(map).sort(),
  length: (list) => list.length,
  lower: (text) => text.toLowerCase(),
  merge: (...maps) => Object.assign({}, ...maps),
  regex(pattern, text) {
    const matcher = RE2JS.compile(pattern).matcher(text.toString());
    if (!matcher.find()) throw new Error('the pattern did not match');
    return matcher.group();
  },
  replace: (text, old, fresh) =>
    /^\/.+\/$/.test(old)
      ? RE2JS.compile(old.slice(1, -1)).matcher(text).replaceAll(fresh)
      : text.split(old).join(fresh),
  sha256: (text) => createHash('sha256').update(text).digest('hex'),
  split: (separator, text) => text.split(separator),
  timeadd: (time, span) => rfc3339(Date.parse(time) + duration(span)),
  tostring: (value) => `${value}`,
  trim: (text, cut) => text.replace(new RegExp(`^[${cut}]+|[${cut}]+$`, 'g'), ''),
  yamlencode: (value) => dump(sorted(value), { forceQuotes: true, quoteStyle: 'double', noRefs: true }),
};

const OPERATORS = {
  equal: (a, b) => a === b,
  notEqual: (a, b) => a !== b,
  logicalOr: (a, b) => a || b,
  logicalNot: (a) => !a,
};

/** `scope.resolve(steps)` gives a reference's value, and `scope.now` is the clock. */
export function evaluate(value, scope) {
  if (value instanceof Expression) return evaluateAttribute(value, scope);
  if (Array.isArray(value)) return value.map((item) => evaluate(item, scope));
  return isObject(value) ? mapValues(value, (item) => evaluate(item, scope)) : value;
}

export function traverse(value, steps) {
  return steps.reduce((found, step) => {
    if (found?.[step] === undefined) throw new Error(`there is no attribute ${step}`);
    return found[step];
  }, value);
}

function evaluateAttribute({ source, root }, scope) {
  const textOf = ({ range }) => Buffer.from(source).toString('utf8', range.start.byte, range.end.byte);

  function template(node, bound) {
    const isQuoted = node.meta.value.startsWith('"');
    const literal = (text) => (isQuoted ? JSON.parse(`"${text}"`) : text).replace(/([$%])\1\{/g, '$1{');
    return node.children
      .map((part) => (part.type === 'literalValue' ? literal(textOf(part)) : of(part, bound)))
      .join('');
  }

  function call({ meta: { name }, children }, bound) {
    if (name === 'timestamp') return rfc3339(scope.now);
    if (name !== 'can' && name !== 'try') return FUNCTIONS[name](...children.map((child) => of(child, bound)));
    try {
      const value = of(children[0], bound);
      return name === 'can' || value;
    } catch {
      return name === 'try' && of(children[1], bound);
    }
  }

  function of(node, bound) {
    const { type, meta, children } = node;
    const child = (index, more = {}) => of(children[index], { ...bound, ...more });
    const all = () => children.map((_, index) => child(index));
    const steps = meta?.traversal?.map((step) => step.segment);
    switch (type) {
      case 'literalValue':
        return JSON.parse(meta.value);
      case 'template':
        return template(node, bound);
      // Parentheses and an object's keys have no type, and a bare key has no child.
      case '':
      case 'templateWrap':
        return children.length === 0 ? textOf(node) : child(0);
      case 'scopeTraversal':
        return steps[0] in bound ? traverse(bound, steps) : scope.resolve(steps);
      case 'relativeTraversal':
        return traverse(child(0), steps);
      case 'tuple':
        return all();
      case 'object':
        return Object.fromEntries(all().flatMap((key, at, both) => (at % 2 === 0 ? [[key, both[at + 1]]] : [])));
      case 'function':
        return call(node, bound);
      case 'conditional':
        return child(child(0) ? 1 : 2);
      case 'unaryOp':
      case 'binaryOp':
        return OPERATORS[meta.operator](...all());
      case 'for': {
        const kept = Object.entries(child(0))
          .map(([key, item]) => ({ [meta.keyVar]: key, [meta.valVar]: item }))
          .filter((names) => child(children.length - 1, names));
        if (!meta.keyExpression) return kept.map((names) => child(1, names));
        return Object.fromEntries(kept.map((names) => [child(1, names), child(2, names)]));
      }
      default:
        throw new Error(`${type} expressions are not evaluated here`);
    }
  }

  const [first, second, ...rest] = root.children;
  const isLone = first.type !== 'literalValue' && rest.length === 0 && textOf(second) === '\n';
  return isLone ? of(first, {}) : template(root, {}).slice(0, -1);
}
