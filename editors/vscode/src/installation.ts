// Finds the copy of scribble-ts that a file belongs to. It reads files, and runs none.
import { readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';

export interface Installation {
  readonly version: string;
  /** The script of the `scribble-ts` command. Links are followed, so that the packages of a monorepo share it. */
  readonly script: string;
}

interface Manifest {
  readonly name?: string;
  readonly version: string;
  readonly bin: { readonly 'scribble-ts': string };
}

/** `require.resolve` would remember a version that has since been replaced, and look in global folders too. */
export function nearestInstallation(folder: string): Installation | undefined {
  const parent = dirname(folder);
  const found = installationIn(join(folder, 'node_modules', 'scribble-ts'));
  return found ?? (parent === folder ? undefined : nearestInstallation(parent));
}

/** Undefined unless the folder holds the whole package, which it does not while it is being installed. */
export function installationIn(folder: string): Installation | undefined {
  try {
    const { name, version, bin } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
    return name === 'scribble-ts' ? { version, script: realpathSync(join(folder, bin['scribble-ts'])) } : undefined;
  } catch {
    return undefined;
  }
}
