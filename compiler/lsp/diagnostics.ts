import * as path from 'node:path';
import { DiagnosticSeverity, type Diagnostic } from 'vscode-languageserver';
import type { TextDocument } from 'vscode-languageserver-textdocument';
import { reachable } from '../collections.js';
import type { Span } from '../diagnostics.js';
import { UNNAMED_FILE } from '../resolve/index.js';
import type { Module } from '../resolve/module.js';
import { fileOf, rangeOf, type Workspace } from './workspace.js';

/** A fault in an imported file is shown on the import that leads to it. */
export function diagnosticsOf(workspace: Workspace, document: TextDocument): Diagnostic[] {
  const { diagnostics, resolution } = workspace.analysis(document);
  const own = fileOf(document.uri) ?? UNNAMED_FILE;
  return diagnostics.map((found) => {
    const { severity, code, message, help, related = [], run = [] } = found;
    const elsewhere = found.file !== own;
    const places = elsewhere ? [{ message, span: found }, ...related] : related;
    const prefix = elsewhere ? `${path.basename(found.file)}:${found.line}: ` : '';
    return {
      range: rangeOf(elsewhere ? importOf(resolution.modules[0], found.file) : found),
      severity: severity === 'error' ? DiagnosticSeverity.Error : DiagnosticSeverity.Warning,
      code,
      source: 'scribble-ts',
      message: [prefix + message, ...run.map((step) => `  ${step}`), `help: ${help}`].join('\n'),
      relatedInformation: places.map(({ message, span }) => ({
        message,
        location: workspace.locationOf(span, document),
      })),
    };
  });
}

function importOf(main: Module | undefined, file: string): Span {
  const importsOf = (module: Module | undefined): (Module | undefined)[] =>
    module && module !== main ? [...module.imports.values()] : [];
  for (const declaration of main?.tree.declarations ?? []) {
    if (declaration.kind !== 'import') continue;
    const loaded = reachable([main!.imports.get((declaration.alias ?? declaration.path).text)], importsOf);
    if ([...loaded].some((module) => module?.source.file === file)) return main!.source.span(declaration.path);
  }
  return { file, line: 1, column: 1, endLine: 1, endColumn: 1 };
}
