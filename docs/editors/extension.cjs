const { workspace } = require('vscode');
const { LanguageClient, TransportKind } = require('vscode-languageclient/node');

let client;

exports.activate = () => {
  const cwd = workspace.workspaceFolders?.[0]?.uri.fsPath;
  if (cwd === undefined) return undefined;
  const manifest = require.resolve('scribble-ts/package.json', { paths: [cwd] });
  const main = require('node:path').join(manifest, '..', require(manifest).bin['scribble-ts']);
  const args = [main, 'lsp', ...workspace.getConfiguration('scribble').get('arguments')];
  client = new LanguageClient(
    'scribble-ts',
    { command: 'node', args, transport: TransportKind.stdio, options: { cwd } },
    {
      documentSelector: [{ language: 'scribble' }],
      synchronize: { fileEvents: workspace.createFileSystemWatcher('**/*.{scr,nuscr,spr,json,yaml,yml}') },
    },
  );
  return client.start();
};

exports.deactivate = () => client?.stop();
