import * as path from 'node:path';
import { TextDocument } from 'vscode-languageserver-textdocument';
import {
  createConnection,
  TextDocuments,
  TextDocumentSyncKind,
  type TextDocumentPositionParams,
} from 'vscode-languageserver/node';
import { format } from '../format/index.js';
import { completionsAt } from './completion.js';
import { diagnosticsOf } from './diagnostics.js';
import { hoverAt } from './hover.js';
import { inputsOf, Watcher } from './inputs.js';
import { declarationAt, occurrenceAt } from './occurrences.js';
import { rename, usesAt } from './rename.js';
import { fileOf, offsetOf, rangeOf, Workspace, type Settings } from './workspace.js';

/** Diagnostics wait for a pause in typing of this length. */
const PAUSE_MS = 150;

/** Serves one editor. The process ends when the editor says so or closes the input. */
export function serve(input: NodeJS.ReadableStream, output: NodeJS.WritableStream, settings: Settings): void {
  const connection = createConnection(input, output);
  const documents = new TextDocuments(TextDocument);
  const workspace = new Workspace(documents, settings);
  const watcher = new Watcher(refresh);
  let invalidated = 0;
  let pause: NodeJS.Timeout | undefined;

  function publish(): void {
    const inputs = new Set<string>();
    for (const document of documents.all()) {
      try {
        const { uri, version } = document;
        void connection.sendDiagnostics({ uri, version, diagnostics: diagnosticsOf(workspace, document) });
        for (const file of inputsOf(workspace.analysis(document))) inputs.add(file);
      } catch (error) {
        // A bug that one file brings out must not end the service for the others.
        connection.console.error(`scribble-ts failed on ${document.uri}: ${(error as Error).stack}`);
      }
    }
    watcher.watchOnly([...inputs], invalidated);
  }

  function refresh(): void {
    workspace.invalidate();
    invalidated = Date.now();
    clearTimeout(pause);
    pause = setTimeout(publish, PAUSE_MS);
  }

  /** Gives a handler the document and the offset that a request is about. */
  const atCursor =
    <Params extends TextDocumentPositionParams, Result>(
      handle: (document: TextDocument, offset: number, params: Params) => Result | undefined,
    ) =>
    (params: Params): Result | null => {
      const document = documents.get(params.textDocument.uri);
      return (document && handle(document, offsetOf(document, params.position), params)) ?? null;
    };
  const modulesOf = (document: TextDocument) => workspace.analysis(document).resolution.modules;

  connection.onInitialize(({ workspaceFolders, rootUri }) => {
    const uris = workspaceFolders?.map(({ uri }) => uri) ?? (rootUri ? [rootUri] : []);
    workspace.folders = uris.flatMap((uri) => fileOf(uri) ?? []);
    const importPaths = settings.importPaths?.map((folder) => path.resolve(folder));
    workspace.settings = { ...settings, importPaths };
    return {
      serverInfo: { name: 'scribble-ts' },
      capabilities: {
        textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
        definitionProvider: true,
        referencesProvider: true,
        renameProvider: { prepareProvider: true },
        completionProvider: { triggerCharacters: ['.', '(', '@'] },
        documentFormattingProvider: true,
        hoverProvider: true,
      },
    };
  });

  documents.onDidChangeContent(refresh);
  documents.onDidSave(refresh);
  connection.onDidChangeWatchedFiles(refresh);
  documents.onDidClose(({ document }) => {
    void connection.sendDiagnostics({ uri: document.uri, diagnostics: [] });
    refresh();
  });

  connection.onDefinition(
    atCursor((document, offset) => {
      const span = declarationAt(modulesOf(document), workspace.analysis(document).schemaFiles, offset);
      return span && workspace.locationOf(span, document);
    }),
  );
  connection.onReferences(
    atCursor((document, offset) =>
      usesAt(workspace, document, offset)?.occurrences.map(({ module, name }) =>
        workspace.locationOf(module.source.span(name), document),
      ),
    ),
  );
  connection.onPrepareRename(
    atCursor((document, offset) => {
      const found = occurrenceAt(modulesOf(document), offset);
      return found && rangeOf(found.module.source.span(found.name));
    }),
  );
  connection.onRenameRequest(atCursor((document, offset, { newName }) => rename(workspace, document, offset, newName)));
  connection.onCompletion(
    atCursor((document, offset) => {
      const [main] = modulesOf(document);
      return main && completionsAt(main, offset);
    }),
  );
  connection.onHover(atCursor((document, offset) => hoverAt(workspace.analysis(document), offset)));
  connection.onDocumentFormatting(({ textDocument }) => {
    const document = documents.get(textDocument.uri);
    const before = document?.getText() ?? '';
    const { text } = format(before, textDocument.uri);
    if (!document || text === undefined || text === before) return [];
    return [{ range: { start: document.positionAt(0), end: document.positionAt(before.length) }, newText: text }];
  });

  documents.listen(connection);
  connection.listen();
}
