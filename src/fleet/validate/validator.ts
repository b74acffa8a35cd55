import { GroupSet } from '../../documents/groups/group-set.js';
import { type Layer, merge } from '../../documents/groups/merge.js';
import { unreachableHost } from '../../documents/groups/naming.js';
import { place } from '../../documents/groups/problem.js';
import { readGroup } from '../../documents/groups/read-group.js';
import { listedBy, missingGroupsOf, readStoredHost, resolve } from '../../documents/groups/resolve.js';
import { select } from '../../documents/groups/selection.js';
import type { Origin, PlacedFinding, Problem } from '../../documents/groups/shapes.js';
import type { Classification, Finding } from '../../documents/types.js';
import type { CodeChecker } from '../code-check/code-checker.js';

const NO_GROUPS = 'groups that the documents name were not looked for; add --consul or --dir, or check the whole tree';
const CAPITALS: Finding = {
  message: 'the name is stored with capitals, which Puppet never asks for',
  mend: 'store it in lower case',
};

export interface Document {
  readonly name: string;
  readonly location: string;
  readonly bytes: Uint8Array;
}

export interface Validation {
  /** How many were checked. */
  readonly hosts: number;
  readonly groups: number;
  readonly errors: readonly PlacedFinding[];
  readonly warnings: readonly PlacedFinding[];
  /** What was not checked, and why. */
  readonly notes: readonly string[];
}

export function linkGroups(groups: readonly Document[]): GroupSet {
  return new GroupSet(groups.map(({ name, location, bytes }) => ({ name, location, ...readGroup(bytes) })));
}

/** Checks documents one at a time, as the service would read them, and gathers the findings. */
export class Validator {
  hosts = 0;
  groups = 0;
  readonly errors: PlacedFinding[] = [];
  readonly warnings: PlacedFinding[] = [];
  readonly notes: string[] = [];
  readonly #code: CodeChecker | undefined;
  readonly #brokenGroups = new Set<Problem>();
  /** What the code check has said of groups or of puppetserver, so that it is not said again of each host. */
  readonly #said = new Set<string>();

  constructor(code?: CodeChecker) {
    this.#code = code;
  }

  note(text: string): void {
    if (!this.notes.includes(text)) this.notes.push(text);
  }

  /** Checks the groups of a set that `wanted` accepts. Without `complete`, a parent may be elsewhere. */
  async checkGroups(set: GroupSet, complete: boolean, wanted: (name: string) => boolean = () => true): Promise<void> {
    for (const group of set.groups.filter(({ name }) => wanted(name))) {
      this.groups++;
      const elsewhere = !complete && group.document.parent !== undefined && !set.get(group.document.parent);
      if (elsewhere) this.note(NO_GROUPS);
      this.errors.push(...(elsewhere ? place(group, group.errors) : (group.problem?.findings ?? [])));
      this.warnings.push(...place(group, group.warnings));
      if (group.document.rule === 'unreadable')
        this.note(`until the rule of ${group.location} can be read, every node fails`);
      if (group.errors.length > 0) continue;
      await this.#checkCode(group, { ...group.document, environment: merge(group.lineage).classification.environment });
    }
  }

  /** Without a set, nothing is known of groups. Conflicts are found among the groups that need no facts or certificate. */
  async checkHost({ name, location, bytes }: Document, set: GroupSet | undefined): Promise<void> {
    this.hosts++;
    const host = readStoredHost(name, location, bytes);
    this.warnings.push(...place(host, host.warnings));
    if (host.outcome === 'invalid') {
      this.errors.push(...place(host, host.errors));
      return;
    }
    if (!set) {
      if (host.document.groups.length > 0) this.note(NO_GROUPS);
      return this.#checkCode(host, host.document);
    }
    const selection = select(set, { name: name.toLowerCase() }, listedBy(host));
    const certain = selection.undecided.length === 0;
    if (!certain)
      this.note('rules on facts and certificates are not followed here; `explain` and dry runs follow them');
    const { classification, problem } = resolve(host, { ...selection, undecided: [] });
    if (classification) return this.#checkCode(host, classification);
    if (problem?.kind === 'missing-group') this.errors.push(...missingGroupsOf(host, selection));
    if (problem?.kind === 'conflict') {
      // A group that the node joins by its facts could still settle it.
      const findings = problem.findings.map(({ message, mend, path }) => ({ message, mend, path }));
      (certain ? this.errors : this.warnings).push(...place(host, findings));
    }
    for (const broken of [set.unreadable, ...selection.groups.map((group) => group.problem)]) {
      if (broken) this.#brokenGroups.add(broken);
    }
  }

  /** Checks the names in one folder of a store, as stored. */
  checkNames(kind: Origin['kind'], names: readonly string[], locate: (name: string) => string): void {
    const spellings = new Map<string, number>();
    for (const name of names) spellings.set(name.toLowerCase(), (spellings.get(name.toLowerCase()) ?? 0) + 1);
    for (const name of names) {
      const lower = name.toLowerCase();
      const origin = { kind, name, location: locate(name) };
      const fault = kind === 'host' && unreachableHost(name, name === lower || spellings.get(lower) === 1);
      if (fault) this.errors.push(...place(origin, [fault]));
      else if (name !== lower) this.warnings.push(...place(origin, [CAPITALS]));
    }
  }

  /** Everything found. A broken group that was not itself checked is reported if it fails a host that was. */
  result(): Validation {
    const { hosts, groups, warnings, notes } = this;
    const keyOf = ({ location, line, message }: PlacedFinding): string => `${location} ${line} ${message}`;
    const said = new Set(this.errors.map(keyOf));
    const broken = [...this.#brokenGroups].flatMap(({ findings }) => findings);
    const unsaid = broken.filter((finding) => !said.has(keyOf(finding)) && said.add(keyOf(finding)));
    return { hosts, groups, errors: [...this.errors, ...unsaid], warnings, notes };
  }

  async #checkCode(subject: Layer, classification: Classification): Promise<void> {
    const { warnings = [], notes = [] } = (await this.#code?.check(subject, classification)) ?? {};
    // A check that was asked for and not made must not pass --strict.
    for (const note of notes.filter((text) => !this.#said.has(text))) {
      this.#said.add(note);
      this.warnings.push(...place(subject, [{ message: note, mend: 'or set --code-check off' }]));
    }
    for (const warning of warnings) {
      const said = `${warning.path} ${warning.message}`;
      if (subject.kind === 'group') this.#said.add(said);
      if (warning.line !== undefined || !this.#said.has(said)) this.warnings.push(warning);
    }
  }
}
