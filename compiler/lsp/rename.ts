import { readdirSync } from 'node:fs';
import * as path from 'node:path';
import { LSPErrorCodes, ResponseError, type TextEdit, type WorkspaceEdit } from 'vscode-languageserver';
import type { TextDocument } from 'vscode-languageserver-textdocument';
import { append } from '../collections.js';
import { readText, UnreadableFile } from '../read.js';
import { UNNAMED_FILE } from '../resolve/index.js';
import { EXTENSIONS } from '../resolve/modules.js';
import { isName } from '../syntax/lexer.js';
import { occurrenceAt, occurrencesIn, type Occurrence } from './occurrences.js';
import { fileOf, rangeOf, type Workspace } from './workspace.js';

interface Uses {
  readonly occurrences: readonly Occurrence[];
  /** The files that were compiled to find them, with the text of each. */
  readonly roots: readonly string[];
  readonly texts: ReadonlyMap<string, string>;
}

const refuse = (message: string): ResponseError => new ResponseError(LSPErrorCodes.RequestFailed, message);

const fileIn = ({ module: { source } }: Occurrence): string =>
  source.file === UNNAMED_FILE ? source.file : path.resolve(source.file);

/** Every occurrence of the symbol under the cursor, in this file, in its imports and in the files that import those. */
export function usesAt(workspace: Workspace, document: TextDocument, offset: number): Uses | undefined {
  const { modules } = workspace.analysis(document).resolution;
  const target = occurrenceAt(modules, offset);
  if (!target) return undefined;
  const own = fileOf(document.uri) ?? UNNAMED_FILE;
  const texts = workspace.openTexts().set(own, document.getText());
  for (const file of workspace.folders.flatMap(protocolFiles)) if (!texts.has(file)) texts.set(file, readOrEmpty(file));

  const found = new Map<string, Occurrence>();
  const roots: string[] = [];
  const others = [...texts.keys()].filter(
    (file) => file !== own && texts.get(file)!.normalize().includes(target.name.text),
  );
  for (const file of [own, ...others]) {
    const loaded = file === own ? modules : workspace.modulesOf(file, texts).modules;
    const related =
      target.definition !== undefined || loaded.some(({ source }) => path.resolve(source.file) === own) || file === own;
    const matches = related ? occurrencesIn(loaded).filter(({ symbol }) => symbol === target.symbol) : [];
    for (const match of matches) found.set(`${fileIn(match)}:${match.name.start}`, match);
    if (matches.length > 0) roots.push(file);
  }
  return { occurrences: [...found.values()], roots, texts };
}

/** Refuses a name that would change what any name stands for. */
export function rename(workspace: Workspace, document: TextDocument, offset: number, newName: string): WorkspaceEdit {
  if (!isName(newName)) throw refuse('A name consists of letters, digits and `_`.');
  const uses = usesAt(workspace, document, offset);
  if (!uses) throw refuse('There is nothing to rename here.');
  const byFile = new Map<string, Occurrence[]>();
  for (const occurrence of uses.occurrences) append(byFile, fileIn(occurrence), occurrence);

  const edited = new Map(uses.texts);
  const changes: Record<string, TextEdit[]> = {};
  for (const [file, occurrences] of byFile) {
    const { source } = occurrences[0]!.module;
    const names = occurrences.map(({ name }) => name).sort((a, b) => a.start - b.start);
    const kept = [...names, undefined].map((name, at) => source.text.slice(names[at - 1]?.end ?? 0, name?.start));
    edited.set(file, kept.join(newName));
    changes[workspace.uriOf(file, document)] = names.map((name) => ({
      range: rangeOf(source.span(name)),
      newText: newName,
    }));
  }

  for (const root of uses.roots) {
    const [before, after] = [workspace.modulesOf(root, uses.texts), workspace.modulesOf(root, edited)];
    if (
      before.modules.some(
        ({ tree }) => !tree.complete || tree.declarations.some((entry) => 'damaged' in entry && entry.damaged),
      )
    ) {
      throw refuse(
        `Mend the syntax errors in ${path.basename(root)} and its imports first, as they may hide uses of the name.`,
      );
    }
    if (
      after.errors > before.errors ||
      grouping(occurrencesIn(before.modules)) !== grouping(occurrencesIn(after.modules))
    ) {
      throw refuse(`${newName} already means something in ${path.basename(root)}.`);
    }
  }
  return { changes };
}

/** Which occurrences belong together, whatever they are called. */
function grouping(occurrences: readonly Occurrence[]): string {
  const numbers = new Map<string, number>();
  return occurrences.map(({ symbol }) => numbers.get(symbol) ?? numbers.set(symbol, numbers.size).get(symbol)).join();
}

function protocolFiles(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const file = path.join(folder, entry.name);
      if (entry.name.startsWith('.') || entry.name === 'node_modules') return [];
      return entry.isDirectory()
        ? protocolFiles(file)
        : entry.isFile() && EXTENSIONS.includes(path.extname(file))
          ? [file]
          : [];
    });
  } catch {
    // A folder that cannot be listed holds nothing that the editor could change.
    return [];
  }
}

function readOrEmpty(file: string): string {
  try {
    return readText(file);
  } catch (error) {
    if (error instanceof UnreadableFile) return '';
    throw error;
  }
}
