import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { decode } from '../compiler/decode.js';
import { defineCommand, UserError, type Command } from './command.js';
import { command as compile } from './compile.js';
import { withFile, writeAtomically } from './files.js';
import { PROTOCOLS, STARTER_FILES, starterManifest, STUBS, type PackageJson } from './starter.js';

/** What a folder may hold after `git init` and `npm install`, and still count as new. */
const HARMLESS = /^(\.|node_modules$|package\.json$|readme|licen[cs]e)|[.-]lock\b|\.tgz$/i;

export const command: Command = defineCommand({
  options: (yargs) => yargs.positional('folder', { type: 'string', default: '.', describe: 'A new or empty folder' }),

  async run({ folder }, terminal) {
    const present = existsSync(resolve(folder)) ? withFile('read', folder, () => readdirSync(resolve(folder))) : [];
    const obstacle = present.find((name) => !HARMLESS.test(name));
    if (obstacle !== undefined) {
      const help = 'name a new folder, as in `scribble-ts init my-project`';
      throw new UserError(`${resolve(folder)} is not empty: it has ${obstacle}`, help);
    }

    const old = present.includes('package.json') ? readManifest(join(folder, 'package.json')) : {};
    const name = basename(resolve(folder))
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^-|-$/g, '');
    const files = Object.entries(STARTER_FILES).filter(([path]) => !present.includes(path));
    for (const [path, text] of [['package.json', starterManifest(name || 'project', old)] as const, ...files]) {
      writeAtomically(join(folder, path), text);
      terminal.print(`${present.includes(path) ? 'updated' : 'created'} ${join(folder, path)}`);
    }
    const status = await compile.run({ paths: [join(folder, PROTOCOLS)], out: join(folder, STUBS) }, terminal);
    terminal.tell(`Now run \`npm install\` and \`npm start\`${resolve(folder) === resolve() ? '' : ` in ${folder}`}.`);
    return status;
  },
});

function readManifest(path: string): PackageJson {
  const text = decode(withFile('read', path, () => readFileSync(path)));
  try {
    return { ...(JSON.parse(text) as PackageJson) };
  } catch (error) {
    throw new UserError(`${path} is not JSON: ${(error as Error).message}`, 'mend it, or remove it');
  }
}
