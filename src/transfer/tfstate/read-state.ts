import { Failure } from '../../base/failure.js';
import { requireHeap } from '../../base/heap.js';
import { ChunkDecoder } from '../../base/text/decode.js';
import { wrappingOf } from '../../base/text/wrapping.js';
import { contentsOf } from './formats.js';
import { INSTANCE_PLACES, Shrinker } from './instance.js';
import { NotJson, PieceReader } from './json-pieces.js';
import { isRecord, Malformed, type State } from './resource.js';
import { concealSpread } from './spread.js';

export const MAX_STATE_BYTES = 256 * 1024 * 1024;

/** How far to look for a state after other text. */
const HEAD_LENGTH = 64 * 1024;
/** What each resource takes while the state's parts are put together. */
const HEAP_PER_RESOURCE = 500;
const PULL = 'give the output of `terraform state pull` or `terraform show -json`';
const UNWRAP = "remove it, or turn the wrapper off, as setup-terraform's `terraform_wrapper: false` does";

/** Reads a state of any format as it arrives. A state is full of secrets, so no Failure quotes it. */
export class StateReader {
  readonly #label: string;
  readonly #decoder = new ChunkDecoder();
  readonly #json: PieceReader;
  /** The text so far, until it is known to start as a state does. */
  #head: string | undefined = '';

  /** Only the `wanted` attributes of each resource are kept. */
  constructor(label: string, wanted: ReadonlySet<string>) {
    const shrinker = new Shrinker(wanted);
    let resources = 0;
    this.#label = label;
    this.#json = new PieceReader({
      within: INSTANCE_PLACES,
      shrink(piece, place) {
        resources++;
        return shrinker.shrink(piece, place);
      },
      reserve: (bytes) => requireHeap(label, bytes + resources * HEAP_PER_RESOURCE),
    });
  }

  write(chunk: Buffer): void {
    this.#explaining(() => this.#take(this.#decoder.decode(chunk)));
  }

  end(): State {
    return this.#explaining(() => {
      this.#take(this.#decoder.decode());
      if (this.#head !== undefined) throw this.#refusalOfHead(this.#head);
      const { guessed } = this.#decoder;
      if (guessed?.startsWith('damaged')) throw this.#refusal(`is ${guessed}`, 'save it again');
      return { ...this.#stateOf(this.#json.end()), label: this.#label, guessed };
    });
  }

  #take(text: string): void {
    const pending = (this.#head ?? '') + text;
    if (this.#head === undefined || /^\s*\{/.test(pending)) {
      this.#head = undefined;
      this.#json.write(pending);
    } else if (pending.length > HEAD_LENGTH) throw this.#refusalOfHead(pending);
    else this.#head = pending;
  }

  #stateOf(root: unknown): Omit<State, 'label'> {
    if (!isRecord(root)) throw this.#refusal('is not a Terraform state');
    if (Object.values(root).every((output) => isRecord(output) && 'value' in output)) {
      throw this.#refusal('is the output of `terraform output -json`, which holds no resources');
    }
    if ('encrypted_data' in root) throw this.#refusal('is encrypted', 'give the output of `tofu state pull`');
    if ('sops' in root) throw this.#refusal('is encrypted with SOPS', 'give the output of `sops decrypt`');
    if ('planned_values' in root) {
      throw this.#refusal('is a plan, not a state', 'run `terraform show -json` with no file');
    }
    const isBare = 'backend' in root && !('modules' in root || 'resources' in root);
    const { resources, outputs } = isBare ? { resources: [], outputs: {} } : contentsOf(root);
    if ('backend' in root && resources.length === 0) throw this.#refusal("holds only a backend's settings");
    return {
      lineage: typeof root.lineage === 'string' && root.lineage !== '' ? root.lineage : undefined,
      serial: Number.isSafeInteger(root.serial) ? Number(root.serial) : undefined,
      ...concealSpread(resources, outputs),
    };
  }

  #refusalOfHead(head: string): Failure {
    const wrapping = wrappingOf(head);
    if (wrapping) return this.#refusal(wrapping.cause, wrapping.fix);
    if (head.trim() === '') return this.#refusal('is empty', 'check that the command which made it succeeded');
    if (head.startsWith('PK')) return this.#refusal('is a saved plan or an archive, not a state');
    if (/^\s*\[\s*[[\]{"]/.test(head)) return this.#refusal('is a JSON list, not a Terraform state');
    const start = head.search(/\{\s*"(version|format_version|terraform_version|serial|lineage)"\s*:/);
    if (start < 0) return this.#refusal('is not JSON');
    const line = head.slice(0, start).split('\n').length;
    return this.#refusal(`has other text before the state, which starts on line ${line}, as a CI wrapper adds`, UNWRAP);
  }

  #explaining<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (error instanceof Malformed) throw this.#refusal(`is not a Terraform state: ${error.message}`);
      if (!(error instanceof NotJson)) throw error;
      if (!error.trailing)
        throw this.#refusal(`is not JSON, or is cut short${error.line ? ` (line ${error.line})` : ''}`);
      throw this.#refusal(
        `goes on after its JSON has ended, on line ${error.line}, as when a CI wrapper adds text`,
        UNWRAP,
      );
    }
  }

  #refusal(cause: string, fix = PULL): Failure {
    return new Failure('invalid', `${this.#label} ${cause}; ${fix}`);
  }
}
