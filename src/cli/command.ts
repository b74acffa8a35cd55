import type { Environment, Flags, Settings, Values } from '../base/settings/setting.js';

/** The process, as a command sees it. */
export interface Terminal {
  readonly env: Environment;
  readonly stdin: NodeJS.ReadableStream;
  readonly stdout: NodeJS.WritableStream & { readonly isTTY?: boolean; readonly fd: number };
  readonly stderr: NodeJS.WritableStream & { readonly isTTY?: boolean };
}

/** Returns the exit code, or nothing for 0. A thrown Failure is printed, and gives its own exit code. */
export type Run<S extends Settings> = (
  settings: Values<S>,
  operands: readonly string[],
  terminal: Terminal,
) => Promise<number | undefined>;

export interface Command<S extends Settings = Settings> {
  /** Such as `<name> [file]` or `<file...>`. */
  readonly operands?: string;
  /** Shown under the options by `--help`: examples and exit codes. */
  readonly notes?: string;
  readonly settings: S;
  /** Failures go to stdout as well, where puppetserver shows them to the agent. */
  readonly failuresToStdout?: boolean;
  /** The command deals with a failing stdout itself. Any other ends when it cannot print. */
  readonly survivesStdoutErrors?: boolean;
  /** Adds variables for the service that `setup` installed. A command with the client settings needs none of its own. */
  readonly defaults?: (flags: Flags, env: Environment) => Environment;
  readonly run: Run<S>;
}

/** A command with subcommands, such as `host get`. */
export interface Family {
  readonly members: Readonly<Record<string, Command & { readonly summary: string }>>;
}

export function command<S extends Settings>(definition: Command<S>): Command {
  return definition as Command;
}

export function member<S extends Settings>(summary: string, definition: Command<S>): Command & { summary: string } {
  return { ...command(definition), summary };
}
