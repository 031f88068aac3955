import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { UserError } from './command.js';

export const PROTOCOL_FILE: RegExp = /\.(scr|nuscr|spr)$/i;

/** Turns the system's refusal into a `UserError`. Any other error stays what it is. */
export function fileError(verb: 'read' | 'write', path: string, error: unknown): unknown {
  const { errno, code } = error as NodeJS.ErrnoException;
  if (errno === undefined) return error;
  const reason = code === 'EISDIR' ? 'it is a folder' : (getSystemErrorMap().get(errno)?.[1] ?? code);
  return new UserError(`cannot ${verb} ${path}: ${reason}`);
}

export function withFile<T>(verb: 'read' | 'write', path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw fileError(verb, path, error);
  }
}

export function isFolder(path: string): boolean {
  try {
    return fs.statSync(path).isDirectory();
  } catch {
    return false;
  }
}

export function isReadableFile(path: string): boolean {
  try {
    fs.accessSync(path, fs.constants.R_OK);
    return fs.statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Replaces each folder by the protocol files below it, sorted. Anything else stays, to fail when it is read. */
export function expandPaths(paths: readonly string[]): string[] {
  return paths.flatMap((path) => {
    if (!isFolder(path)) return [path];
    const files = protocolFiles(path);
    if (files.length > 0) return files;
    throw new UserError(`there are no protocols in ${path}`, 'protocol files end in .scr, .nuscr or .spr');
  });
}

/** Leaves out hidden entries and node_modules, and follows no link to a folder, which could lead in a circle. */
function protocolFiles(folder: string): string[] {
  return withFile('read', folder, () => fs.readdirSync(folder, { withFileTypes: true }))
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? protocolFiles(path) : PROTOCOL_FILE.test(path) ? [path] : [];
    });
}

/** Readers see the old file or the new one, never a part. Missing folders are made; links and permissions are kept. */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  withFile('write', path, () => {
    const old = fs.statSync(path, { throwIfNoEntry: false });
    // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
    if (old && !old.isFile()) return fs.writeFileSync(path, content);
    const target = old ? fs.realpathSync(path) : resolve(path);
    const draft = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
    if (old) fs.accessSync(target, fs.constants.W_OK);
    else fs.mkdirSync(dirname(target), { recursive: true });
    try {
      fs.writeFileSync(draft, content, { flush: true });
      if (old) fs.chmodSync(draft, old.mode);
      fs.renameSync(draft, target);
    } finally {
      fs.rmSync(draft, { force: true });
    }
  });
}

/** Keeps a page from overwriting a file that it is made from. */
export function refuseToReplace(out: string, inputs: readonly string[]): void {
  const identity = (path: string): string | undefined => {
    try {
      const stats = fs.statSync(path, { bigint: true });
      return stats.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
    } catch {
      // Reading or writing it will say what is wrong.
      return undefined;
    }
  };
  const target = identity(out);
  if (target !== undefined && inputs.some((input) => identity(input) === target)) {
    throw new UserError(
      `the page would replace ${out}, which it is made from`,
      'give the page a name that ends in .html',
    );
  }
}
