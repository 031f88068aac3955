// The TypeScript modules that `type` declarations name.
import { existsSync } from 'node:fs';
import * as path from 'node:path';

const withSlashes = (written: string): string => written.replaceAll('\\', '/');

/** Any other name is a package's or an alias, which only the user's own tools can resolve. */
export const isPath = (written: string): boolean =>
  /^\.\.?(\/|$)/.test(withSlashes(written)) || path.isAbsolute(withSlashes(written));

/** The file that an import of this path names, in the form that every module resolution accepts. */
export function importedFile(written: string, folder: string): string {
  const target = path.resolve(folder, withSlashes(written)).replace(/(?:\.d)?\.([cm]?)tsx?$/, '.$1js');
  if (/\.[cm]?jsx?$/.test(target)) return target;
  return !hasSource(`${target}.js`) && existsSync(target) ? path.join(target, 'index.js') : `${target}.js`;
}

/** The TypeScript files that may stand for a JavaScript file, and last that file itself. */
export const sourcesOf = (file: string): string[] =>
  ['.$1ts', '.$1tsx', '.d.$1ts', '$&'].map((ending) => file.replace(/\.([cm]?)jsx?$/, ending));

export const hasSource = (file: string): boolean => sourcesOf(file).some(existsSync);
