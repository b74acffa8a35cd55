import { Command as Commander, CommanderError, Option } from 'commander';
import { codeOf, FAILURES, Failure, messageOf } from '../base/failure.js';
import { type Environment, flagOf, resolveSettings, type Setting, variableOf } from '../base/settings/setting.js';
import { oneLine } from '../base/text/one-line.js';
import { packageVersion } from '../base/version.js';
import { CATALOGUE } from './catalogue.js';
import { connectionSettings } from './client/settings.js';
import type { Command, Terminal } from './command.js';
import { clientDefaults } from './setup/defaults.js';

/** Runs one command line and returns its exit code. */
export async function runProgram(argv: readonly string[], terminal: Terminal): Promise<number> {
  let exitCode = 0;
  let failuresToStdout = false;
  const report = (message: string): void => {
    const line = `puppet-enc: ${oneLine(message)}\n`;
    terminal.stderr.write(line);
    if (failuresToStdout) terminal.stdout.write(line);
  };
  const exitUnlessClosed = (error: unknown): void => {
    // A reader such as `head` may close the pipe early, which is no failure of ours.
    if (codeOf(error) === 'EPIPE') return;
    terminal.stderr.write(`puppet-enc: cannot write to stdout (${codeOf(error)}); check where it leads\n`);
    process.exit(FAILURES.unavailable.exitCode);
  };
  terminal.stdout.on('error', exitUnlessClosed);
  const program = new Commander('puppet-enc')
    .description('A Puppet external node classifier backed by Consul')
    .version(packageVersion())
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      writeOut: (output) => terminal.stdout.write(output),
      writeErr: (output) => terminal.stderr.write(output),
      outputError: (output) =>
        report(
          `${output
            .replace(/^error: /, '')
            .trim()
            .replace(/\n/g, ' ')}; see --help`,
        ),
    });
  const attach = (parser: Commander, command: Command): void => {
    failuresToStdout ||= command.failuresToStdout === true;
    describe(parser, command).action(async () => {
      const flags = givenFlags(parser);
      const defaults =
        command.defaults ?? (command.settings.url === connectionSettings.url ? clientDefaults : undefined);
      const env = defaults?.(flags, terminal.env) ?? terminal.env;
      const settings = resolveSettings(command.settings, flags, env);
      if (command.survivesStdoutErrors) terminal.stdout.off('error', exitUnlessClosed);
      exitCode = (await command.run(settings, parser.args, withEnvironment(terminal, env))) ?? 0;
    });
  };

  try {
    const wanted = argv[0] === 'help' ? argv[1] : argv[0];
    for (const [name, { summary, alias, load }] of Object.entries(CATALOGUE)) {
      const parser = program.command(name).description(summary);
      if (alias !== undefined) parser.alias(alias);
      if (wanted === undefined || (wanted !== name && wanted !== alias)) continue;
      const loaded = (await load()).default;
      if ('members' in loaded) {
        for (const [verb, member] of Object.entries(loaded.members)) {
          attach(parser.command(verb).description(member.summary), member);
        }
      } else {
        attach(parser, loaded);
      }
    }
    await program.parseAsync(argv, { from: 'user' });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : FAILURES.usage.exitCode;
    report(messageOf(error));
    return FAILURES[error instanceof Failure ? error.kind : 'internal'].exitCode;
  }
}

/** Standard input stays unopened until a command asks for it. */
function withEnvironment(terminal: Terminal, env: Environment): Terminal {
  return {
    env,
    get stdin() {
      return terminal.stdin;
    },
    stdout: terminal.stdout,
    stderr: terminal.stderr,
  };
}

function describe(parser: Commander, command: Command): Commander {
  if (command.operands) parser.arguments(command.operands);
  const variables: string[] = [];
  for (const [key, setting] of Object.entries(command.settings)) {
    if (setting.only === 'variable') variables.push(`  ${variableOf(key)}  ${setting.help}`);
    else parser.addOption(optionOf(key, setting));
  }
  if (variables.length > 0) parser.addHelpText('after', `\nVariables:\n${variables.join('\n')}`);
  if (command.notes) parser.addHelpText('after', `\n${command.notes}`);
  return parser;
}

function optionOf(key: string, setting: Setting<unknown>): Option {
  const asides = [
    setting.repeatable && 'repeatable',
    setting.shownDefault !== undefined && `default: ${setting.shownDefault}`,
    setting.only !== 'flag' && variableOf(key),
  ].filter(Boolean);
  const help = asides.length > 0 ? `${setting.help} (${asides.join('; ')})` : setting.help;
  if (setting.value === undefined) return new Option(flagOf(key), help);
  return new Option(`${flagOf(key)} <${setting.value}>`, help).argParser<string[]>((given, earlier = []) => [
    ...earlier,
    given,
  ]);
}

function givenFlags(parser: Commander): Record<string, string[]> {
  const options = Object.entries(parser.opts<Record<string, string[] | true>>());
  return Object.fromEntries(options.map(([key, given]) => [key, given === true ? ['true'] : given]));
}
