import type { VNode } from 'preact';
import { useEffect, useId, useRef } from 'preact/hooks';

const TYPING_MS = 200;
const EXAMPLE = 'environment: production\nclasses:\n  ntp:\n    servers: [ntp1.example.com]';

interface Props {
  readonly label: string;
  readonly value: string | undefined;
  /** Undefined stands for an empty field. */
  change(value: string | undefined): void;
}

/** A text filter that reports once the typing pauses, and follows the URL otherwise. */
export function SearchField(props: Props & { placeholder: string; suggestions?: readonly string[] }): VNode {
  const { label, value = '', placeholder, suggestions } = props;
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  const timer = useRef<ReturnType<typeof setTimeout> | undefined>(undefined);
  const reported = useRef('');
  // Another filter may change during the pause, and only the latest callback knows of it.
  const change = useRef(props.change);
  change.current = props.change;
  useEffect(() => {
    if (input.current && value !== reported.current) input.current.value = value;
    reported.current = value;
  }, [value]);
  useEffect(() => () => clearTimeout(timer.current), []);
  const report = (): void => {
    reported.current = input.current?.value.trim() ?? '';
    change.current(reported.current || undefined);
  };
  const onInput = (): void => {
    clearTimeout(timer.current);
    timer.current = setTimeout(report, TYPING_MS);
  };
  return (
    <label class="field">
      <span>{label}</span>
      <input ref={input} list={id} placeholder={placeholder} onInput={onInput} maxLength={255} {...VERBATIM} />
      <datalist id={id}>
        {suggestions?.map((suggestion) => (
          <option key={suggestion} value={suggestion} />
        ))}
      </datalist>
    </label>
  );
}

/** A choice among `[value, label]` pairs. A value from the URL that is not among them is shown as it is. */
export function ChoiceField(props: Props & { choices: readonly (readonly [string | undefined, string])[] }): VNode {
  const { label, value, change } = props;
  const id = useId();
  const known = props.choices.some(([choice]) => choice === value);
  const choices = known ? props.choices : [...props.choices, [value, value]];
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select
        id={id}
        value={choices.findIndex(([choice]) => choice === value)}
        onChange={({ currentTarget }) => change(choices[currentTarget.selectedIndex]?.[0])}
      >
        {choices.map(([choice, text], index) => (
          <option key={choice} value={index}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

export function NameField(props: { kind: 'host' | 'group'; name: string; change(name: string): void }): VNode {
  return (
    <label class="field">
      <span>Name</span>
      <input
        required
        pattern="\s*\w.*"
        value={props.name}
        placeholder={props.kind === 'host' ? 'web1.example.com' : 'web'}
        onInput={({ currentTarget }) => props.change(currentTarget.value)}
        {...VERBATIM}
      />
    </label>
  );
}

/** A document's text. Ctrl+Enter submits its form, and it takes the focus whenever `focused` becomes true. */
export function DocumentField(props: { text: string; focused: boolean; change(text: string): void }): VNode {
  const area = useRef<HTMLTextAreaElement>(null);
  useEffect(() => {
    if (props.focused) area.current?.focus();
  }, [props.focused]);
  const submitOnShortcut = (event: KeyboardEvent): void => {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) area.current?.form?.requestSubmit();
  };
  return (
    <label class="field">
      <span>Document</span>
      <textarea
        ref={area}
        rows={16}
        wrap="off"
        value={props.text}
        placeholder={EXAMPLE}
        onInput={({ currentTarget }) => props.change(currentTarget.value)}
        onKeyDown={submitOnShortcut}
        {...VERBATIM}
      />
    </label>
  );
}

/** Keeps the browser from altering what is typed, remembering it, or sending it to a spelling service. */
export const VERBATIM = { autocomplete: 'off', autocapitalize: 'off', spellcheck: false } as const;
