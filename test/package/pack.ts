// Builds and packs the package once, for all the tests of this folder.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { pack } from './projects.js';

declare module 'vitest' {
  interface ProvidedContext {
    tarball: string;
  }
}

export default async function setup(project: TestProject) {
  const scratch = mkdtempSync(join(tmpdir(), 'scribble-ts-'));
  project.provide('tarball', await pack(scratch));
  return () => rmSync(scratch, { recursive: true, force: true });
}
