import * as path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Location, Position, Range, TextDocuments } from 'vscode-languageserver';
import type { TextDocument } from 'vscode-languageserver-textdocument';
import { analyse, type Analysis } from '../analyse.js';
import type { CompileOptions } from '../compile.js';
import { Diagnostics, type Span } from '../diagnostics.js';
import { resolve, UNNAMED_FILE } from '../resolve/index.js';
import type { Module } from '../resolve/module.js';

export type Settings = Pick<CompileOptions, 'importPaths' | 'params' | 'unfair' | 'waitFree'>;

/** The open documents, and what the compiler makes of them. */
export class Workspace {
  folders: readonly string[] = [];
  readonly #analyses = new Map<string, Analysis>();

  constructor(
    readonly documents: TextDocuments<TextDocument>,
    public settings: Settings,
  ) {}

  /** Any document may be imported by any other, so one change makes every analysis stale. */
  invalidate(): void {
    this.#analyses.clear();
  }

  analysis(document: TextDocument): Analysis {
    let analysis = this.#analyses.get(document.uri);
    if (!analysis) {
      analysis = analyse(document.getText(), {
        ...this.settings,
        file: fileOf(document.uri),
        documents: this.openTexts(),
      });
      this.#analyses.set(document.uri, analysis);
    }
    return analysis;
  }

  /** Resolves names only, as if the files had the given texts. */
  modulesOf(file: string, texts: ReadonlyMap<string, string>): { modules: readonly Module[]; errors: number } {
    const diagnostics = new Diagnostics();
    const options = { ...this.settings, file: file === UNNAMED_FILE ? undefined : file, documents: texts };
    const { modules } = resolve(texts.get(file)!, options, diagnostics);
    return { modules, errors: diagnostics.list().filter(({ severity }) => severity === 'error').length };
  }

  /** By absolute path. */
  openTexts(): Map<string, string> {
    return new Map(
      this.documents.all().flatMap((document) => {
        const file = fileOf(document.uri);
        return file === undefined ? [] : [[file, document.getText()]];
      }),
    );
  }

  /** Editors escape addresses in their own ways, so an open document keeps the one that it came with. */
  uriOf(file: string, current: TextDocument): string {
    if (file === UNNAMED_FILE) return current.uri;
    return this.documents.keys().find((uri) => fileOf(uri) === path.resolve(file)) ?? pathToFileURL(file).href;
  }

  locationOf(span: Span, current: TextDocument): Location {
    return { uri: this.uriOf(span.file, current), range: rangeOf(span) };
  }
}

/** Undefined for a document that was never saved. */
export function fileOf(uri: string): string | undefined {
  try {
    return fileURLToPath(uri);
  } catch {
    return undefined;
  }
}

export const rangeOf = ({ line, column, endLine, endColumn }: Span): Range => ({
  start: { line: line - 1, character: column - 1 },
  end: { line: endLine - 1, character: endColumn - 1 },
});

/** As an offset into the compiler's text, which has no byte-order mark. */
export function offsetOf(document: TextDocument, position: Position): number {
  const skipped = position.line > 0 && document.getText().startsWith('\ufeff') ? 1 : 0;
  return document.offsetAt(position) - skipped;
}
