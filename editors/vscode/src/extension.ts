import { commands, window, workspace, type ExtensionContext, type TextDocument } from 'vscode';
import { isProtocol, Servers } from './servers.js';
import { Status } from './status.js';

let servers: Servers | undefined;

export function activate({ subscriptions }: ExtensionContext): Promise<void> {
  const log = window.createOutputChannel('Scribble', { log: true });
  const status = new Status();
  const sources = workspace.createFileSystemWatcher('**/*.{scr,nuscr,spr,json,yaml,yml}');
  // These change when packages are installed. VS Code may not be watching node_modules itself.
  const locks = workspace.createFileSystemWatcher('**/{package-lock.json,pnpm-lock.yaml,yarn.lock,bun.lock}');
  servers = new Servers(log, sources, status);

  const update = (): void => void servers?.update();
  const updateFor = (document?: TextDocument): void => {
    if (document && isProtocol(document)) update();
  };
  subscriptions.push(
    log,
    status,
    sources,
    locks,
    locks.onDidCreate(update),
    locks.onDidChange(update),
    workspace.onDidOpenTextDocument(updateFor),
    workspace.onDidCloseTextDocument(updateFor),
    workspace.onDidSaveTextDocument(updateFor),
    workspace.onDidGrantWorkspaceTrust(update),
    workspace.onDidChangeWorkspaceFolders(update),
    workspace.onDidChangeConfiguration(update),
    window.onDidChangeActiveTextEditor((editor) => updateFor(editor?.document)),
    window.onDidChangeWindowState(update),
    commands.registerCommand('scribble.restart', async () => {
      status.forget();
      await servers?.stop();
      await servers?.update();
    }),
  );
  return servers.update();
}

export async function deactivate(): Promise<void> {
  const stopped = servers?.stop();
  servers = undefined;
  await stopped;
}
