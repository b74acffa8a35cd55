import { Failure, messageOf } from '../failure.js';

export type Environment = Readonly<Record<string, string | undefined>>;
/** What a command line gave, by the settings' keys. */
export type Flags = Readonly<Record<string, readonly string[] | undefined>>;

/** One setting. Its key in a Settings table gives its flag and its variable: `stateDir`, `--state-dir`, `PUPPET_ENC_STATE_DIR`. */
export interface Setting<T> {
  readonly help: string;
  /** The placeholder in help, such as `PATH`. A switch has none. */
  readonly value?: string;
  /** The default, as help shows it. */
  readonly shownDefault?: string;
  /** Given more than once as a flag, or separated by commas in the variable. */
  readonly repeatable?: boolean;
  /** Secrets have no flag; choices that must be made anew on each run, such as `--apply`, have no variable. */
  readonly only?: 'flag' | 'variable';
  /** Turns what was given, possibly nothing, into the value. Throws an error that says what to give instead. */
  readonly read: (given: readonly string[]) => T;
}

export type Settings = Readonly<Record<string, Setting<unknown>>>;
export type Values<S extends Settings> = { readonly [Key in keyof S]: ReturnType<S[Key]['read']> };

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

export function variableOf(key: string): string {
  return `PUPPET_ENC_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`;
}

/** A flag beats its variable, and an empty variable counts as unset. */
export function resolveSettings<S extends Settings>(settings: S, flags: Flags, env: Environment): Values<S> {
  const values = Object.entries(settings).map(([key, setting]) => {
    const flag = flags[key];
    try {
      return [key, setting.read(flag ?? fromVariable(setting, env[variableOf(key)]))];
    } catch (error) {
      throw new Failure('usage', `${flag ? flagOf(key) : variableOf(key)}: ${messageOf(error)}`);
    }
  });
  return Object.fromEntries(values) as Values<S>;
}

function fromVariable(setting: Setting<unknown>, variable: string | undefined): string[] {
  if (variable === undefined || setting.only === 'flag') return [];
  return (setting.repeatable ? variable.split(',') : [variable]).map((part) => part.trim()).filter(Boolean);
}
