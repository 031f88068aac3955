// As much of the `vscode` module as the extension and its language client use, so that their bundle can run in Node.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';

const nothing = { dispose() {} };

class EventEmitter {
  readonly listeners = new Set<(value?: unknown) => void>();
  readonly event = (listener: (value?: unknown) => void, self?: unknown) => {
    const bound = listener.bind(self);
    this.listeners.add(bound);
    return { dispose: () => this.listeners.delete(bound) };
  };
  fire(value?: unknown) {
    for (const listener of [...this.listeners]) listener(value);
  }
  dispose() {}
}

class Uri {
  readonly scheme = 'file';
  constructor(readonly fsPath: string) {}
  static file = (path: string) => new Uri(path);
  static parse = (text: string) => new Uri(fileURLToPath(text));
  toString = () => pathToFileURL(this.fsPath).href;
}

class RelativePattern {
  constructor(
    readonly baseUri: Uri,
    readonly pattern: '*' | '**',
  ) {}
}

class CancellationTokenSource {
  readonly token = { isCancellationRequested: false };
  cancel() {
    this.token.isCancellationRequested = true;
  }
}

class Diagnostic {
  constructor(
    readonly range: unknown,
    readonly message: string,
  ) {}
}

interface Document {
  readonly uri: Uri;
  readonly languageId: string;
}
type Selector = { language: string; pattern: RelativePattern }[];

const isInside = (folder: Uri, file: Uri) => file.fsPath.startsWith(folder.fsPath + sep);

const matches = (selector: Selector, { uri, languageId }: Document) =>
  selector.some(
    ({ language, pattern: { baseUri, pattern } }) =>
      language === languageId && (pattern === '*' ? dirname(uri.fsPath) === baseUri.fsPath : isInside(baseUri, uri)),
  );

/** A window with one folder open, and the unpacked extension in it. */
export function windowOn(root: string, extensionFolder: string, { isTrusted = true } = {}) {
  const folder = { uri: Uri.file(root), name: basename(root), index: 0 };
  const emitters = new Map<string, EventEmitter>();
  const emitter = (name: string) => emitters.get(name) ?? emitters.set(name, new EventEmitter()).get(name)!;
  /** Adds every event, and lets every provider be registered. */
  const namespace = <Members extends object>(members: Members) =>
    new Proxy(members, {
      get(_, name: string) {
        if (name in members) return members[name as keyof Members];
        if (name.startsWith('on')) return emitter(name).event;
        return name.startsWith('register') ? () => nothing : undefined;
      },
    });

  const settings: Record<string, unknown> = {};
  const notifications: string[] = [];
  const started: string[] = [];
  const status = { ...nothing, text: '', detail: '' };
  const commands = new Map<string, () => Promise<void>>();
  const collections = new Set<Map<string, Diagnostic[]>>();
  const formatters = new Set<Selector>();
  const notify = async (text: string) => void notifications.push(text);
  const keep = <Item>(set: Set<Item>, item: Item) => (set.add(item), { dispose: () => set.delete(item) });

  const workspace = namespace({
    isTrusted,
    workspaceFolders: [folder],
    textDocuments: [] as Document[],
    notebookDocuments: [],
    getWorkspaceFolder: (uri: Uri) => (isInside(folder.uri, uri) ? folder : undefined),
    getConfiguration: () => ({ get: (name: string, otherwise: unknown) => settings[name] ?? otherwise }),
    createFileSystemWatcher: () => namespace(nothing),
  });
  const window = namespace({
    activeTextEditor: undefined as { document: Document } | undefined,
    visibleTextEditors: [],
    tabGroups: namespace({ all: [] }),
    showWarningMessage: notify,
    showErrorMessage: notify,
    showInformationMessage: notify,
    createOutputChannel: () =>
      namespace({
        ...nothing,
        ...Object.fromEntries(['error', 'warn', 'debug', 'trace', 'appendLine'].map((name) => [name, () => {}])),
        info: (line: string) => line.startsWith('Starting ') && started.push(line),
      }),
  });
  const languages = namespace({
    match: (selector: Selector, document: Document) => Number(matches(selector, document)),
    createLanguageStatusItem: () => status,
    registerDocumentFormattingEditProvider: (selector: Selector) => keep(formatters, selector),
    createDiagnosticCollection() {
      const all = new Map<string, Diagnostic[]>();
      return { ...keep(collections, all), set: (uri: Uri, found: Diagnostic[]) => all.set(uri.fsPath, found) };
    },
  });
  const vscode = new Proxy(
    {
      ...{ version: '1.101.0', env: { appName: 'Stand-in', language: 'en' }, workspace, window, languages },
      ...{
        EventEmitter,
        Uri,
        RelativePattern,
        Diagnostic,
        CancellationTokenSource,
        LogLevel: { Off: 0, Trace: 1, Debug: 2, Info: 3 },
      },
      commands: { registerCommand: (name: string, run: () => Promise<void>) => (commands.set(name, run), nothing) },
    } as Record<string, unknown>,
    // The client extends many classes, and reads many enumerations, that play no part here.
    { get: (members, name: string) => (name === '__esModule' ? true : (members[name] ??= class {})) },
  );

  const { main } = JSON.parse(readFileSync(join(extensionFolder, 'package.json'), 'utf8'));
  const file = join(extensionFolder, main);
  const module = { exports: {} as { activate(context: object): Promise<void>; deactivate(): Promise<void> } };
  const require = (name: string) => (name === 'vscode' ? vscode : createRequire(file)(name));
  compileFunction(readFileSync(file, 'utf8'), ['module', 'exports', 'require'])(module, module.exports, require);

  return {
    ...{ notifications, started, status, commands },
    activate: () => module.exports.activate({ subscriptions: [] }),
    deactivate: () => module.exports.deactivate(),
    open(path: string) {
      const getText = () => readFileSync(path, 'utf8');
      const document = { uri: Uri.file(path), languageId: 'scribble', version: 1, getText };
      workspace.textDocuments.push(document);
      window.activeTextEditor = { document };
      emitter('onDidOpenTextDocument').fire(document);
      return {
        errors: () => [...collections].flatMap((all) => all.get(path) ?? []).map(({ message }) => message),
        formatters: () => [...formatters].filter((selector) => matches(selector, document)).length,
      };
    },
    trust() {
      workspace.isTrusted = true;
      emitter('onDidGrantWorkspaceTrust').fire();
    },
    configure(changes: Record<string, unknown>) {
      Object.assign(settings, changes);
      emitter('onDidChangeConfiguration').fire({ affectsConfiguration: () => true });
    },
    changeWatchedFile: (path: string) => emitter('onDidChange').fire(Uri.file(path)),
  };
}
