import { type ComponentChildren, createContext, h, type VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { oneLine } from '../../base/text/one-line.js';

export const DOTS = '••••••';
const MAX_WRAPPED = 2000;

const RevealContext = createContext({ revealed: false, toggle(): void {} });

/** Values are hidden anew in each view. A hidden value is not in the page at all. */
export function RevealScope({ children }: { children: ComponentChildren }): VNode {
  const [revealed, setRevealed] = useState(false);
  const toggle = (): void => setRevealed(!revealed);
  return <RevealContext.Provider value={{ revealed, toggle }}>{children}</RevealContext.Provider>;
}

export function useRevealed(): boolean {
  return useContext(RevealContext).revealed;
}

/** With a label, it is the main button of its form. */
export function RevealButton({ label }: { label?: string }): VNode {
  const { revealed, toggle } = useContext(RevealContext);
  return (
    <button type="button" class={label && 'primary'} onClick={toggle}>
      {revealed ? 'Hide values' : (label ?? 'Reveal values')}
    </button>
  );
}

/** Always the same length, which would otherwise tell something of the value. */
export function Dots(): VNode {
  return (
    <span class="dots" role="img" aria-label="hidden">
      {DOTS}
    </span>
  );
}

/** The value at a path of the answer, from the service's own JSON text: parsing that would round and reorder. */
export function Value({ path, text }: { path: readonly string[]; text: string }): VNode {
  const secret = path.length > 1;
  const revealed = useRevealed();
  if (!secret || revealed) return <Json text={text} />;
  // Keyed, so that a value that was revealed alone does not uncover the next one to stand in its place.
  return <OneValue key={JSON.stringify([path, text])} name={path.join('.')} text={text} />;
}

function OneValue({ name, text }: { name: string; text: string }): VNode {
  const [shown, setShown] = useState(false);
  return (
    <button type="button" class="secret" onClick={() => setShown(!shown)} title={shown ? 'Hide' : 'Reveal'}>
      <span class="unseen">{`${shown ? 'Hide' : 'Reveal'} ${oneLine(name)} `}</span>
      {shown ? <Json text={text} /> : <Dots />}
    </button>
  );
}

/** A short value may wrap after each comma, which reads better than a break inside a word. */
function Json({ text }: { text: string }): VNode {
  const parts = text.length > MAX_WRAPPED ? [text] : text.split(/(?<=,)/);
  return <code class="value">{parts.flatMap((part) => [oneLine(part), h('wbr', {})])}</code>;
}
