// How a stub names the user's modules.
import { existsSync, readFileSync } from 'node:fs';
import * as path from 'node:path';
import { importedFile, isPath } from '../../resolve/module-paths.js';

/** Rewrites a path from the protocol's folder to the stub's. */
export function specifierOf(written: string, from: string, to: string): string {
  if (!isPath(written)) return written.replaceAll('\\', '/');
  const relative = path.relative(to, importedFile(written, from)).split(path.sep).join('/');
  return relative.startsWith('../') || path.isAbsolute(relative) ? relative : `./${relative}`;
}

/** For an import that runs, no ending suits all: Node's ES modules need `.js`, and Jest does not take it for `.ts`. */
export function runtimeSpecifierOf(written: string, from: string, to: string): string {
  const specifier = specifierOf(written, from, to);
  if (!isPath(written)) return specifier;
  const isBare = isCommonJs(to) || (!/\.[jt]sx?$/.test(written) && resolvesWithoutEndings(to));
  return isBare ? specifier.replace(/\.js$/, '') : specifier;
}

function isCommonJs(folder: string): boolean {
  const manifest = nearestText('package.json', folder);
  try {
    return manifest !== undefined && (JSON.parse(manifest.trim()) as { type?: unknown }).type !== 'module';
  } catch {
    return false;
  }
}

/** A `tsconfig.json` may have comments, so it is searched and not parsed. */
const resolvesWithoutEndings = (folder: string): boolean =>
  /(?:^|[{,])\s*"module(?:Resolution)?"\s*:\s*"(?:bundler|preserve|commonjs)"/im.test(
    nearestText('tsconfig.json', folder) ?? '',
  );

function nearestText(name: string, folder: string): string | undefined {
  const [file, parent] = [path.resolve(folder, name), path.resolve(folder, '..')];
  if (existsSync(file)) return readFileSync(file, 'utf8');
  return parent === path.resolve(folder) ? undefined : nearestText(name, parent);
}
