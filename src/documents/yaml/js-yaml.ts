/**
 * The parts of js-yaml that are used. The build compiles them into this one module with object spread lowered:
 * under Node 20 the spread in `parseEvents` makes a new hidden class for every document, which slows the
 * reading of a fleet and fills the heap with garbage.
 */
export {
  CHOMPING_MODE,
  type DocumentEvent,
  EVENT_ID,
  type Event,
  getScalarValue,
  parseEvents,
  SCALAR_STYLE,
  type ScalarEvent,
  YAMLException,
} from 'js-yaml';
