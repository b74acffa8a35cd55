import { KeyedMutex } from '../base/async/keyed-mutex.js';
import { Failure, messageOf } from '../base/failure.js';
import type { Fleet } from '../classifier/classifier.js';
import { describePlaced } from '../documents/groups/problem.js';
import type { CachedEntry, DocumentFolder } from '../store/mirror/documents.js';
import { checkWrite } from '../store/store.js';
import { findClash } from './clashes.js';
import { changedMeanwhile, checkPreconditions, etagOf, type Preconditions } from './preconditions.js';
import type { Proposal, Reviewer, ReviewOptions } from './review.js';
import type { Written } from './shapes.js';

export interface WriteOptions extends Preconditions, ReviewOptions {
  /** Changes nothing. Give a `reader` to see the impact. */
  readonly dryRun?: boolean | undefined;
  /** Refuses on warnings too. */
  readonly strict?: boolean | undefined;
  /** Who asks for the change, for the history. */
  readonly caller?: string | undefined;
}

type Request = Omit<Proposal, 'current'>;

/**
 * Validated writes. The store guards one key at a time, so what spans keys is checked before the write and again
 * after it: of two writes that clash, at least one sees the other, and is taken back.
 */
export class Writer {
  readonly #fleet: Fleet;
  readonly #reviewer: Reviewer;
  readonly #mutex = new KeyedMutex();

  constructor(fleet: Fleet, reviewer: Reviewer) {
    this.#fleet = fleet;
    this.#reviewer = reviewer;
  }

  /** Stores the bytes as they are, under a checked lower-case name. Every refusal is a Failure. */
  async put(folder: DocumentFolder, name: string, bytes: Buffer, options: WriteOptions = {}): Promise<Written> {
    checkWrite(name, bytes);
    return this.#serialised({ folder, name, bytes }, options);
  }

  delete(folder: DocumentFolder, name: string, options: WriteOptions = {}): Promise<Written> {
    return this.#serialised({ folder, name, bytes: undefined }, options);
  }

  #serialised(request: Request, options: WriteOptions): Promise<Written> {
    const change = (): Promise<Written> => this.#change(request, options);
    if (request.folder === 'host' || options.dryRun) return change();
    return this.#mutex.run('group', change);
  }

  async #change(request: Request, options: WriteOptions): Promise<Written> {
    const { documents } = this.#fleet;
    const { folder, name, bytes } = request;
    // Proving a name absent in every letter case takes many requests, so a host that the mirror lacks is tried as new.
    const seemsNew = folder === 'host' && documents.hosts.complete && !documents.hosts.find(name);
    if (seemsNew && bytes && !options.dryRun && options.ifMatch === undefined) {
      const created = await this.#attempt({ ...request, current: undefined }, options, true);
      if (created) return created;
    }
    const current = await documents.read(folder, name);
    const conditional = options.ifMatch !== undefined || options.ifNoneMatch !== undefined;
    const written = await this.#attempt({ ...request, current }, options, conditional);
    if (written) return written;
    throw changedMeanwhile(documents.locate(folder, current?.name ?? name));
  }

  /** Undefined when the write was conditional, and `current` no longer is. */
  async #attempt(proposal: Proposal, options: WriteOptions, conditional: boolean): Promise<Written | undefined> {
    const { documents } = this.#fleet;
    const { folder, name, current, bytes } = proposal;
    const { dryRun = false, caller } = options;
    // A key with capitals is written where it is: a second key would hide it from whatever manages it.
    const key = current?.name ?? name;
    const location = documents.locate(folder, key);
    checkPreconditions(options, location, current);
    if (!bytes && !current) throw new Failure('unknown', `${location} does not exist; check the name`);
    if (dryRun) await Promise.all([documents.sync('group'), folder === 'group' && documents.sync('host')]);
    // For a put this only brings the groups up to date: the review then finds the same faults, with their lines.
    const clash = await findClash(this.#fleet, proposal);
    if (clash && !bytes) throw new Failure('conflict', clash);

    const { errors, warnings, notes, impact } = await this.#reviewer.review(proposal, options);
    const refusals = errors.length === 0 && options.strict ? warnings : errors;
    if (refusals.length > 0)
      throw new Failure('invalid', refusals.map(describePlaced).join('. '), { errors, warnings });
    const outcome = !bytes ? 'deleted' : !current ? 'created' : current.bytes.equals(bytes) ? 'unchanged' : 'replaced';
    const written = { name, location, outcome, dry_run: dryRun, warnings, notes, impact } as const;
    if (dryRun) return written;

    const result = bytes
      ? await documents.put(folder, key, bytes, conditional ? (current?.version ?? null) : undefined, caller)
      : await documents.delete(folder, key, conditional ? current?.version : undefined, caller);
    if (!result) return undefined;
    const stored = result === true ? undefined : result;
    await this.#confirm(proposal, stored, location, caller);
    return { ...written, etag: stored && etagOf(stored) };
  }

  async #confirm(
    proposal: Proposal,
    stored: CachedEntry | undefined,
    location: string,
    caller?: string,
  ): Promise<void> {
    const { documents } = this.#fleet;
    const { folder, name, current } = proposal;
    const clash = await findClash(this.#fleet, proposal).catch((error: unknown) => {
      throw new Failure('unavailable', `${location} was changed, but could not be checked again: ${messageOf(error)}`);
    });
    if (!clash) return;
    // If this fails its condition, a later write has already replaced ours.
    if (current) await documents.put(folder, current.name, current.bytes, stored?.version ?? null, caller);
    else await documents.delete(folder, name, stored?.version, caller);
    throw new Failure(
      'conflict',
      `the change clashed with another made at the same time, and was taken back: ${clash}`,
    );
  }
}
