import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, lstatSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { inject } from 'vitest';

export const ROOT = join(import.meta.dirname, '../..');

/** `npm run` passes its project on through the environment, which a user's shell would not have. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|FORCE_COLOR|GIT_(DIR|INDEX|WORK))/.test(name),
    ),
  ),
  PATH: process.env
    .PATH!.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
};

export async function attempt(cwd: string, command: string, ...args: string[]) {
  const child = spawn(command, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { status, stdout, stderr };
}

/** Gives the standard output of a command that must succeed. */
export async function sh(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr } = await attempt(cwd, command, ...args);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${status}\n${stdout}${stderr}`);
  return stdout;
}

export const install = (cwd: string, ...specs: string[]) =>
  sh(cwd, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...specs);

const BLOCK = 4096;

/** Counts whole blocks for each file and folder, as most disks do, so that the size is the same on every machine. */
export function contentsOf(modules: string) {
  const sizes = readdirSync(modules, { recursive: true, encoding: 'utf8' }).map((path) => {
    const entry = lstatSync(join(modules, path));
    return entry.isFile() ? Math.ceil(entry.size / BLOCK) * BLOCK : BLOCK;
  });
  const packages = readdirSync(modules).filter((name) => !name.startsWith('.'));
  return { packages, bytes: sizes.reduce((sum, size) => sum + size) };
}

/** Building happens in a copy, so that the test leaves the working tree as it is. */
export function copyOfSources(scratch: string) {
  const copy = join(scratch, 'sources');
  const leftOut = ['.git', 'node_modules', 'dist', '.scratch'];
  mkdirSync(copy);
  cpSync(ROOT, copy, { recursive: true, filter: (path) => path === ROOT || !leftOut.includes(basename(path)) });
  return copy;
}

/** Gives the path of the tarball. */
export async function pack(scratch: string) {
  const copy = copyOfSources(scratch);
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const output = await sh(copy, 'npm', 'pack');
  return join(copy, output.trim().split('\n').at(-1)!);
}

/** The ways to get the package. Each gives what to pass to `npm install`. */
export const SOURCES = {
  'npm pack': async (_scratch: string) => inject('tarball'),

  async 'a git+file: URL'(scratch: string) {
    const copy = copyOfSources(scratch);
    const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
    await sh(copy, 'git', 'init', '--quiet');
    await sh(copy, 'git', 'add', '.');
    await sh(copy, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '--quiet', '-m', 'Sources');
    return `git+${pathToFileURL(copy)}`;
  },
};
