// Follows a page of the manual from top to bottom, in a new folder, as a reader would.
//
// - A code block with `title="path"` after its language writes that file.
// - In a block of `sh` or `console`, the commands `npx scribble-ts …`, `npx tsx FILE` and `npx tsc` are run, and
//   must succeed. Others are left out. Before a file is run, the whole folder must pass a strict `tsc`.
// - In a `console` block, commands start with `$ `, and what follows must be their output, in which `…` stands for any
//   text. A command that ends in `# fails` must fail.
// - Time passes for a program only while it waits, so its output does not depend on the speed of the machine.
//   That is no good for one that has leases, which needs `hasRealTime`.
// - Any other block is only for reading.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect } from 'vitest';
import { cliIn, folderWith, writeFiles } from './cli.js';
import { typeErrors, typeScriptIn } from './typescript.js';

const ROOT = join(import.meta.dirname, '../..');
const NATIVE_DRIVER = join(ROOT, 'node_modules/better-sqlite3/lib/index.js');

interface Outcome {
  ok: boolean;
  output: string;
}

/** `page` is relative to the root of the project. `packages` are those that it imports. Gives the commands that it ran. */
export async function followPage(page: string, { hasRealTime = false, packages = [] as string[] } = {}) {
  const folder = folderWith({ 'package.json': '{ "type": "module" }' });
  mkdirSync(join(folder, 'node_modules'));
  for (const name of packages) symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  const ran: string[] = [];
  for (const [, language, title, text] of readFileSync(join(ROOT, page), 'utf8').matchAll(BLOCK)) {
    if (title) writeFiles(folder, { [title]: text! });
    for (const { line, shown } of title ? [] : commandsIn(language!, text!)) {
      const [, tool, ...args] = line.replace(/\s+#.*/, '').split(' ');
      const run = line.startsWith('npx ') && TOOLS.get(tool!);
      if (!run) continue;
      const { ok, output } = await run(folder, args, hasRealTime);
      const place = `${page}: ${line}\n${output}`;
      expect(ok, place).toBe(!line.endsWith('# fails'));
      if (shown !== undefined) expect(output.trim(), place).toMatch(patternOf(shown));
      ran.push(line);
    }
  }
  return ran;
}

const BLOCK = /^```(\w*)(?: title="([^"]+)")?\n([^]*?)^```$/gm;

function commandsIn(language: string, text: string): { line: string; shown?: string }[] {
  if (language === 'sh') return text.split('\n').map((line) => ({ line }));
  const entries = language === 'console' ? text.split(/^\$ /m).slice(1) : [];
  return entries.map((entry) => entry.split('\n')).map(([line, ...rest]) => ({ line: line!, shown: rest.join('\n') }));
}

function patternOf(shown: string) {
  const pieces = shown.trim().split('…');
  return new RegExp(`^${pieces.map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('[^]*')}$`);
}

const TOOLS = new Map<string, (folder: string, args: string[], hasRealTime: boolean) => Outcome | Promise<Outcome>>([
  ['scribble-ts', scribble],
  ['tsc', check],
  ['tsx', execute],
]);

async function scribble(folder: string, args: string[]) {
  const { status, stdout, stderr } = await cliIn(folder, args);
  return { ok: status === 0, output: stdout + stderr };
}

function check(folder: string) {
  const errors = typeErrors(typeScriptIn(folder));
  return { ok: errors.length === 0, output: errors.join('\n') };
}

/** Bundles the file with our sources, which is quicker than tsx and needs no build. */
function execute(folder: string, [file, ...args]: string[], hasRealTime: boolean) {
  expect(check(folder).output).toBe('');
  const outfile = join(folder, '.run/main.js');
  buildSync({
    entryPoints: [join(folder, file!)],
    outfile,
    tsconfig: join(ROOT, 'tsconfig.json'),
    nodePaths: [join(ROOT, 'node_modules')],
    inject: hasRealTime ? [] : [join(import.meta.dirname, 'idle-time.ts')],
    alias: { 'better-sqlite3': NATIVE_DRIVER },
    external: [NATIVE_DRIVER, 'ws'],
    ignoreAnnotations: true,
    bundle: true,
    platform: 'node',
    format: 'esm',
  });
  const { status, stdout, stderr } = spawnSync(process.execPath, [outfile, ...args], {
    cwd: folder,
    encoding: 'utf8',
    timeout: 60_000,
  });
  return { ok: status === 0, output: stdout + stderr };
}
