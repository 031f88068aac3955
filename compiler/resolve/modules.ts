import { statSync } from 'node:fs';
import * as path from 'node:path';
import type { Diagnostics } from '../diagnostics.js';
import { LimitExceeded, LIMITS } from '../limits.js';
import { readText, UnreadableFile } from '../read.js';
import type * as ast from '../syntax/ast.js';
import { parse, parseAssertion } from '../syntax/index.js';
import { Source } from '../syntax/source.js';
import { Module } from './module.js';

export const EXTENSIONS: readonly string[] = ['.scr', '.nuscr', '.spr'];

export interface LoadOptions {
  readonly importPaths?: readonly string[];
  /** Text that stands in for files on disk, by absolute path: an editor's unsaved changes. */
  readonly documents?: ReadonlyMap<string, string>;
}

/** The main module first, then all that it imports at any depth. */
export function loadModules(main: Source, named: boolean, options: LoadOptions, diagnostics: Diagnostics): Module[] {
  const open = (source: Source): Module =>
    new Module(source, parse(source, diagnostics), diagnostics, (range) => parseAssertion(source, range, diagnostics));
  const first = open(main);
  if (named) checkFileName(first);
  const roots = [...new Set([...(options.importPaths ?? []), ...(named ? rootsOf(first) : [])])];
  const modules = new Map([[path.resolve(main.file), first]]);
  const exists = (file: string): boolean => options.documents?.has(path.resolve(file)) === true || isFile(file);

  function load(importer: Module, name: ast.Path): Module | undefined {
    if (name.text === first.name?.text) return first;
    const relative = path.join(...name.parts.map((part) => part.text));
    const file = roots
      .flatMap((root) => EXTENSIONS.map((extension) => path.join(root, relative + extension)))
      .find(exists);
    if (file === undefined) {
      const help = `put ${relative}.scr under ${roots.length > 0 ? roots.join(' or ') : 'an import path'}, or add its root with --import-path`;
      return importer.error('module-not-found', name, `cannot find the module ${name.text}`, help);
    }
    const key = path.resolve(file);
    if (!modules.has(key)) {
      if (modules.size >= LIMITS.files) {
        throw new LimitExceeded(importer.source.span(name), 'files', 'this import', 'modules', 'merge some of them');
      }
      try {
        modules.set(key, open(new Source(file, options.documents?.get(key) ?? readText(file))));
      } catch (error) {
        if (!(error instanceof UnreadableFile)) throw error;
        return importer.error('module-not-found', name, error.message, 'check the file and its permissions');
      }
    }
    const module = modules.get(key)!;
    if (module.name && module.name.text !== name.text) {
      const message = `${file} declares the module ${module.name.text}, not ${name.text}`;
      importer.error('module-name', name, message, 'make the import and the `module` line agree');
    }
    return module;
  }

  // A map's iterator also reaches the entries that are added on the way.
  for (const module of modules.values()) {
    for (const declaration of module.tree.declarations) {
      if (declaration.kind === 'import') module.addImport(declaration, load(module, declaration.path));
    }
  }
  return [...modules.values()];
}

function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/** The folder that holds `a/` when the file is `a/b/C.scr` and declares `a.b.C`, and the file's own folder. */
function rootsOf({ source, name }: Module): string[] {
  const folder = path.dirname(source.file);
  const packages = name?.parts.slice(0, -1).map((part) => part.text) ?? [];
  const inPlace = packages.length > 0 && path.resolve(folder).endsWith(path.sep + packages.join(path.sep));
  return inPlace ? [path.join(folder, '../'.repeat(packages.length), '.'), folder] : [folder];
}

function checkFileName(module: Module): void {
  const declared = module.name?.parts.at(-1);
  const { name: actual, ext } = path.parse(module.source.file);
  if (!declared || declared.text === actual.normalize()) return;
  const message = `the module is called ${declared.text}, but its file is ${actual}${ext}`;
  module.warning(
    'module-name',
    declared,
    message,
    `rename the file to ${declared.text}${ext}, so that it can be imported`,
  );
}
