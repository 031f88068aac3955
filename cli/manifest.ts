import { createRequire } from 'node:module';

interface Manifest {
  readonly name: string;
  readonly version: string;
  readonly devDependencies: Readonly<Record<string, string>>;
}

/** The package's own package.json, found by name so that it does not matter where this file is bundled. */
export const manifest: Manifest = createRequire(import.meta.url)('scribble-ts/package.json') as Manifest;
