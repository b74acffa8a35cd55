import Type, { type Static } from 'typebox';
import { list, PlacedFinding } from '../documents/groups/shapes.js';
import { Impact, Preview } from './shapes.js';

export const ChangesPreview = Type.Object({
  errors: list(PlacedFinding, 'What would be invalid after the changes'),
  warnings: Preview.properties.warnings,
  notes: Preview.properties.notes,
  impact: Impact,
});
export type ChangesPreview = Static<typeof ChangesPreview>;
