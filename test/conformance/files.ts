import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { analyse } from '../../compiler/analyse.js';

const SHARED = fileURLToPath(new URL('../../../shared', import.meta.url));

export function sharedPath(...parts: string[]) {
  const path = join(SHARED, ...parts);
  if (!existsSync(path)) throw new Error(`The conformance tests need ${path}, which is not part of this repository.`);
  return path;
}

export const protocolFilesIn = (folder: string) =>
  readdirSync(sharedPath(folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(scr|nuscr|spr)$/.test(name))
    .sort();

export type Edge = [from: number, action: string, peer: string, label: string, to: number];

export interface Expectation {
  importPath: string;
  file: string;
  expect: 'accept' | 'reject' | 'either';
  unfair?: 'accept' | 'reject';
  machines?: { protocol: string; role: string; edges: Edge[] }[];
}

export const expectations = (): Expectation[] =>
  JSON.parse(readFileSync(sharedPath('conformance/scribble-java/expected.json'), 'utf8'));

export function analyseFile(file: string, options = {}) {
  const result = analyse(readFileSync(file, 'utf8'), { file, ...options });
  const errors = result.diagnostics.filter(({ severity }) => severity === 'error');
  return { ...result, errors: errors.map(({ code, line, message }) => `${line}: ${code}: ${message}`) };
}

export function analyseReferenceFile({ importPath, file }: Expectation, options = {}) {
  const root = sharedPath('conformance/scribble-java', importPath);
  return analyseFile(join(root, file), { importPaths: [root], requireSigs: true, ...options });
}
