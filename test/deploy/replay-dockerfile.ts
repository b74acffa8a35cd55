import { cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { userInfo } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { copyCheckout, QUIET_NPM } from '../package/checkout.js';
import { mustRun } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

/** Moves the absolute paths that a container would use into the folder that stands for its file system. */
export function under(root, text) {
  return text.replace(/(?<![\w/}])\/(?=(build|opt|usr\/local|var\/lib|etc\/puppet|examples\b))/g, `${root}/`);
}

/** Only root may give a file away, so anyone else runs `install` without an owner. */
export function asThisUser(commands) {
  return userInfo().uid === 0 ? commands : commands.replace(/ -[og] \d+/g, '');
}

/**
 * Follows the Dockerfile with no engine: each stage gets an empty folder, and this machine's Node and compiler stand
 * for the base images'. Gives the last stage: `root`, `env`, and the text of its other instructions by name.
 */
export async function replayDockerfile(t) {
  const context = await copyCheckout(t);
  const read = (file) => readFileSync(join(context, file), 'utf8');
  const sent = read('.dockerignore').split('\n');
  const stages = {};
  let stage;
  for (const [, instruction, text] of read('Dockerfile')
    .replaceAll('\\\n', '')
    .matchAll(/^([A-Z]+) (.*)$/gm)) {
    const words = text.split(/\s+/);
    if (instruction === 'FROM') {
      stage = { root: scratch(t), env: {} };
      stages[words[2]] = stage;
      mkdirSync(join(stage.root, 'usr/local/bin'), { recursive: true });
    } else if (instruction === 'WORKDIR') {
      stage.cwd = join(stage.root, text);
      mkdirSync(stage.cwd, { recursive: true });
    } else if (instruction === 'COPY') {
      const from = words[0].startsWith('--from=') ? stages[words.shift().slice('--from='.length)].root : context;
      const target = resolve(stage.cwd, words.pop());
      for (const source of words) {
        if (from === context && !sent.includes(`!${source}`)) throw new Error(`.dockerignore leaves out ${source}`);
        const path = join(from, source);
        const to = statSync(path).isDirectory() ? target : join(target, basename(source));
        cpSync(path, to, { recursive: true, verbatimSymlinks: true });
      }
    } else if (instruction === 'RUN') {
      await mustRun('sh', ['-c', under(stage.root, asThisUser(text))], { cwd: stage.cwd, env: QUIET_NPM });
    } else if (instruction === 'ENV') {
      Object.assign(stage.env, Object.fromEntries(words.map((word) => under(stage.root, word).split('='))));
    } else {
      stage[instruction] = text;
    }
  }
  stage.env.PATH = `${stage.root}/usr/local/bin:${process.env.PATH}`;
  return stage;
}
