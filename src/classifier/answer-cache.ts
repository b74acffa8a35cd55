import { LRUCache } from 'lru-cache';
import { AnswerRenderer, type Pieces } from '../documents/answer-pieces.js';
import type { Classification } from '../documents/types.js';

/** Enough for the answers of 100,000 ordinary hosts. The least recently used go first, and are rendered again. */
export const MAX_ANSWER_BYTES = 96 * 1024 * 1024;
/** What it costs to keep an answer, or one more piece of it, beside its text. */
const OVERHEAD_BYTES = 128;

/** Rendered YAML answers, within a bound on their size. Text that a large group shares is kept once, with the group. */
export class AnswerCache<Key extends object> {
  readonly #renderer = new AnswerRenderer();
  readonly #answers: LRUCache<Key, string | Pieces>;

  constructor(maxBytes = MAX_ANSWER_BYTES) {
    this.#answers = new LRUCache({ maxSize: maxBytes, sizeCalculation: sizeOf });
  }

  get bytes(): number {
    return this.#answers.calculatedSize;
  }

  /** Whether an answer that nobody has asked for yet would push out none that somebody has. */
  get hasRoom(): boolean {
    return this.bytes < 0.9 * this.#answers.maxSize;
  }

  get(key: Key): string | Pieces | undefined {
    return this.#answers.get(key);
  }

  /** Renders an answer, and keeps it. */
  add(key: Key, classification: Classification, groups: readonly Classification[]): string | Pieces {
    // A string that was joined from parts keeps them all alive, until it is copied.
    const pieces = this.#renderer
      .render(classification, groups)
      .map((piece) => (typeof piece === 'string' ? Buffer.from(piece).toString() : piece));
    const answer = pieces.length === 1 && typeof pieces[0] === 'string' ? pieces[0] : pieces;
    this.#answers.set(key, answer);
    return answer;
  }

  delete(key: Key): void {
    this.#answers.delete(key);
  }
}

export function joinAnswer(answer: string | Pieces): string | Buffer {
  if (typeof answer === 'string') return answer;
  return Buffer.concat(answer.map((piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece)));
}

function sizeOf(answer: string | Pieces): number {
  if (typeof answer === 'string') return OVERHEAD_BYTES + Buffer.byteLength(answer);
  return answer.reduce((sum, piece) => sum + (typeof piece === 'string' ? sizeOf(piece) : OVERHEAD_BYTES), 0);
}
