import { type DocumentEvent, EVENT_ID, type Event, SCALAR_STYLE, type ScalarEvent } from 'js-yaml';
import { tooDeep, tooLarge, type YamlLimits } from './limits.js';
import { lookAlikesIn, twinLetterIn } from './look-alikes.js';
import { MappingBuilder, orderedMap } from './mapping.js';
import { Refusal, type Remark, type YamlNode } from './node.js';
import { readPlainScalar } from './plain-scalar.js';
import type { Report } from './report.js';
import { scalarText } from './scalar-text.js';
import { readTaggedScalar, resolveTag, unwrapRubyObject } from './tags.js';

/** An anchored node, with what each alias of it adds to the document. */
interface Anchored {
  readonly node: YamlNode;
  readonly nodes: number;
  readonly size: number;
  readonly height: number;
}

type Role = 'key' | 'item' | 'value';

/** Turns the events of one document into nodes, counting each alias as if it were written out. */
export class Composer {
  /** The keys that lead to the node being read; after a refusal, to the one refused. */
  readonly path: string[] = [];
  readonly #anchors = new Map<string, Anchored | 'open'>();
  readonly #warn = (remark: Remark, at: number): void => this.report.warn(remark, at, this.path);
  #events: readonly Event[] = [];
  #directives: DocumentEvent['directives'] = [];
  #isAscii = true;
  #next = 1;
  /** The end of the last thing read. */
  #reached = 0;
  #nodes = 0;
  #size = 0;
  #deepest = 0;

  constructor(
    private readonly limits: YamlLimits,
    private readonly report: Report,
  ) {}

  /** ASCII text has no look-alike characters, so it is not searched for them. */
  compose(events: readonly Event[], isAscii: boolean): YamlNode {
    const [document] = events;
    if (document?.type !== EVENT_ID.DOCUMENT) return { value: null, at: 0, text: '' };
    this.#events = events;
    this.#directives = document.directives;
    this.#isAscii = isAscii;
    return this.#node(0, 'value');
  }

  #node(depth: number, role: Role): YamlNode {
    const event = this.#events[this.#next++];
    if (!event || !('anchorStart' in event)) throw new Error('js-yaml gave no node where one was due');
    const { source } = this.report;
    const anchor = event.anchorStart < 0 ? undefined : source.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) return this.#alias(anchor ?? '', event.anchorEnd, depth);

    const [nodes, size, deepest] = [this.#nodes, this.#size, this.#deepest];
    this.#deepest = depth;
    if (anchor) this.#anchors.set(anchor, 'open');
    const tag = this.#tagOf(event);
    let node: YamlNode;
    if (event.type === EVENT_ID.SCALAR) {
      node = this.#scalar(event, tag, role);
      this.#spend(1, (node.text?.length ?? 0) + depth + 2, depth, node.at);
    } else {
      this.#reached = event.start;
      this.#spend(1, depth + 2, depth + 1, event.start);
      node =
        event.type === EVENT_ID.MAPPING ? this.#mapping(event.start, depth + 1) : this.#list(event.start, depth + 1);
      if (node.items && (tag === '!!omap' || tag === '!omap')) node = orderedMap(node.items, node.at, this.#warn);
      else if (node.entries && tag) node = unwrapRubyObject(tag, node);
    }
    // An anchor of the same name inside this node came later, so it stays in force.
    if (anchor && this.#anchors.get(anchor) === 'open') {
      this.#anchors.set(anchor, {
        node,
        nodes: this.#nodes - nodes,
        size: this.#size - size,
        height: this.#deepest - depth,
      });
    }
    this.#deepest = Math.max(deepest, this.#deepest);
    return node;
  }

  #alias(name: string, at: number, depth: number): YamlNode {
    const target = this.#anchors.get(name);
    if (target === 'open') {
      throw new Refusal({ message: 'an alias refers to a value that holds it', mend: 'remove the alias' }, at);
    }
    if (!target) {
      const fix = 'define the anchor earlier with "&", or put the value in quotes if its "*" is text';
      throw new Refusal({ message: 'an alias refers to no anchor', mend: fix }, at);
    }
    this.#reached = at;
    this.#spend(target.nodes, target.size + target.nodes * depth, depth + target.height, at);
    return target.node;
  }

  #scalar(event: ScalarEvent, tag: string | undefined, role: Role): YamlNode {
    const text = scalarText(this.report.source, event);
    const written = Math.max(event.valueStart, event.tagEnd, event.anchorEnd);
    const at = written >= 0 ? written : placeEmpty(this.report.source, this.#reached, role);
    if (written < 0 && role === 'key') {
      const fix = 'write the key; if a template made this document, a variable was empty';
      throw new Refusal({ message: 'a key is missing', mend: fix }, at);
    }
    this.#reached = Math.max(at, event.valueEnd);
    if (!this.#isAscii) this.#checkCharacters(event, at, role);
    if (tag === undefined && event.style !== SCALAR_STYLE.PLAIN) return { value: text, at, text };
    const { value, surprise } =
      tag === undefined ? readPlainScalar(text, role === 'key') : readTaggedScalar(tag, text, at);
    return { value, at, text, surprise };
  }

  /** Quotes show that a value is meant as it stands. A key is a name, so it is checked either way. */
  #checkCharacters({ style, valueStart, valueEnd }: ScalarEvent, at: number, role: Role): void {
    if (valueStart < 0 || (style !== SCALAR_STYLE.PLAIN && role !== 'key')) return;
    const written = this.report.source.slice(valueStart, valueEnd);
    const [first] = lookAlikesIn(written);
    const offset = first?.at ?? (role === 'key' ? twinLetterIn(written) : -1);
    if (offset < 0) return;
    const { message, mend } = this.report.blameCharacter(valueStart + offset);
    this.report.suspect(at, { message, mend }, valueStart + offset);
    const remark =
      role === 'key'
        ? { message: `${message}, which Puppet keeps as part of the key`, mend }
        : { message: `${message}, which Puppet keeps as text`, mend: `${mend}, or quote the value if it is meant` };
    this.#warn(remark, valueStart + offset);
  }

  #list(at: number, depth: number): YamlNode {
    const items: YamlNode[] = [];
    while (!this.#closes()) {
      this.path.push(`${items.length}`);
      items.push(this.#node(depth, 'item'));
      this.path.pop();
    }
    return { value: items.map((item) => item.value), at, items };
  }

  #mapping(at: number, depth: number): YamlNode {
    const mapping = new MappingBuilder(this.#warn);
    while (!this.#closes()) {
      const keyEvent = this.#events[this.#next];
      const key = this.#node(depth, 'key');
      const isAlias = this.#events[this.#next]?.type === EVENT_ID.ALIAS;
      this.path.push(key.text ?? '?');
      const node = this.#node(depth, 'value');
      this.path.pop();
      if (key.text === '<<' && this.#tagOf(keyEvent) !== '!!str') mapping.merge(key, node, isAlias);
      else mapping.set(key, node);
    }
    return mapping.finish(at);
  }

  #tagOf(event: Event | undefined): string | undefined {
    if (!event || !('tagStart' in event) || event.tagStart < 0) return undefined;
    return resolveTag(this.report.source.slice(event.tagStart, event.tagEnd), this.#directives, event.tagStart);
  }

  #closes(): boolean {
    if (this.#events[this.#next]?.type !== EVENT_ID.POP) return false;
    this.#next += 1;
    return true;
  }

  #spend(nodes: number, size: number, depth: number, at: number): void {
    this.#nodes += nodes;
    this.#size += size;
    this.#deepest = Math.max(this.#deepest, depth);
    if (depth > this.limits.depth) throw tooDeep(this.limits, at);
    if (this.#nodes > this.limits.nodes || this.#size > this.limits.expandedSize) throw tooLarge(this.limits, at);
  }
}

/** An empty scalar has no offset of its own: it stands by its key, or by the next dash or colon outside a comment. */
function placeEmpty(source: string, reached: number, role: Role): number {
  if (role === 'value') return reached;
  const marks = /(?<![^ \t\n])(?:[-:](?![^ \t\n])|#.*)/g;
  marks.lastIndex = reached;
  for (let mark = marks.exec(source); mark; mark = marks.exec(source)) {
    if (mark[0] === (role === 'key' ? ':' : '-')) return marks.lastIndex;
  }
  return reached;
}
