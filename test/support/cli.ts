import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
// It keeps the folder in which it was loaded, so a command must not be the first to load it in one that is then removed.
import 'esbuild';
import { onTestFinished } from 'vitest';
import { run } from '../../cli/run.js';

export type Files = Record<string, string | Uint8Array>;

interface Surroundings {
  stdin?: string;
  env?: Record<string, string>;
  isTTY?: boolean;
}

export function writeFiles(folder: string, files: Files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** A new folder with these files, which is removed after the test. */
export function folderWith(files: Files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'scribble-ts-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

/** Runs a command line in this process, in a new folder with these files. */
export function cli(line: string | string[], files: Files = {}, surroundings: Surroundings = {}) {
  return cliIn(folderWith(files), line, surroundings);
}

/** It changes the working directory, so tests that use it cannot be concurrent. */
export async function cliIn(folder: string, line: string | string[], surroundings: Surroundings = {}) {
  const { stdin = '', env = {}, isTTY = false } = surroundings;
  const written = { stdout: '', stderr: '' };
  const output = (name: keyof typeof written) => ({ isTTY, write: (text: string) => (written[name] += text) });
  const argv = typeof line === 'string' ? line.split(' ').filter(Boolean) : line;
  const before = process.cwd();
  process.chdir(folder);
  try {
    const streams = { stdin: Readable.from([Buffer.from(stdin)]), stdout: output('stdout'), stderr: output('stderr') };
    return { status: await run(argv, { ...streams, env }), ...written, folder };
  } finally {
    process.chdir(before);
  }
}
