import { Failure } from '../base/failure.js';
import { quoted } from '../base/text/one-line.js';
import type { Fleet } from '../classifier/classifier.js';
import { orElse } from '../classifier/sources/sources.js';
import { NOT_YET } from '../documents/groups/rule.js';
import type { Selection } from '../documents/groups/selection.js';
import type { Audience } from './group-impact.js';
import { groupsInDoubt } from './groups-in-doubt.js';
import { countMembers, type Reader } from './lists.js';

/** What one reader may see of a preview. A limited reader must not learn a group's values by pasting a document. */
export class PreviewAudience implements Audience {
  readonly limit: number;
  readonly #fleet: Fleet;
  readonly #reader: Reader;
  /** The groups of the reader's stored hosts. Undefined for a reader of every name. */
  readonly #visible: ReadonlyMap<string, number> | undefined;
  readonly #pasted: string | undefined;

  /** `pasted` names the group that the reader sent, if it sent one. */
  static async of(fleet: Fleet, reader: Reader, limit: number, pasted?: string): Promise<PreviewAudience> {
    const visible = reader.mayAll('read') ? undefined : await countMembers(fleet, reader);
    return new PreviewAudience(fleet, reader, limit, visible, pasted);
  }

  private constructor(
    fleet: Fleet,
    reader: Reader,
    limit: number,
    visible?: ReadonlyMap<string, number>,
    pasted?: string,
  ) {
    this.limit = limit;
    this.#fleet = fleet;
    this.#reader = reader;
    this.#visible = visible;
    this.#pasted = pasted;
  }

  shows(certname: string): boolean {
    return !this.#visible || (this.#reader.may('read', certname) && this.#enrolledIn(certname) !== undefined);
  }

  check({ node, groups }: Selection): void {
    // A caller that may write a host could put it in any stored group, and read the answer.
    if (!this.#visible || (this.#pasted === undefined && this.#reader.may('write', node.name))) return;
    const today = this.#enrolledIn(node.name) ?? [];
    this.checkGroups(groups.map(({ name }) => name).filter((name) => !today.includes(name)));
  }

  checkGroups(names: readonly string[]): void {
    const hidden = names.find((name) => name !== this.#pasted && this.#visible?.has(name) === false);
    if (hidden === undefined) return;
    const message = `this would show the group ${quoted(hidden)}, which none of the caller's hosts is in`;
    throw new Failure('forbidden', `${message}; use a credential that may read every name`);
  }

  /** The groups that a node with no host key is in today, or undefined if the reader may not see them all. */
  #enrolledIn(name: string): readonly string[] | undefined {
    const { documents, sources, view } = this.#fleet;
    if (documents.hosts.find(name)) return [];
    const recall = orElse(sources.remembered(name), NOT_YET);
    const set = view.groups();
    const groups = sources.selectNow(set, { name }, undefined, recall)?.groups.map((group) => group.name) ?? [];
    if (recall.certificate()?.data !== undefined) return groups;
    const doubtful = groupsInDoubt(this.#fleet, set, this.#reader.patterns('read'), name, groups);
    return doubtful.every((group) => this.#visible?.has(group)) ? groups : undefined;
  }
}
