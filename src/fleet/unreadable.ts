import type { PlacedFinding } from '../documents/groups/shapes.js';
import type { DocumentFolder, UnreadableDocument } from '../store/store.js';

/** A document that the store cannot give, as a finding about it. */
export function unreadableFinding(kind: DocumentFolder, name: string, error: UnreadableDocument): PlacedFinding {
  return { kind, name, location: error.location, message: `this ${error.what}`, mend: error.fix };
}
