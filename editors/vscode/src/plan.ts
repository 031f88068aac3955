// Decides which language servers the open protocol files need.
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { workspace, type TextDocument, type WorkspaceFolder } from 'vscode';
import { installationIn, nearestInstallation, type Installation } from './installation.js';

/** How a server is started. Files that agree on this share one, which then sees the unsaved changes of them all. */
export interface Launch extends Installation {
  readonly folder: WorkspaceFolder;
  readonly args: readonly string[];
}

/** Why a file has no server. */
export interface Obstacle {
  readonly reason: string;
  /** Whether it is worth a notification, and not only a line in the status bar. */
  readonly isFault: boolean;
}

export interface ServerPlan extends Launch {
  /** It serves the files that match `pattern` in one of these folders. */
  readonly bases: readonly string[];
  readonly pattern: '*' | '**';
}

export function launchFor({ uri }: TextDocument): Launch | Obstacle {
  // The server is the project's own code, so it runs only for folders that the user has opened and trusts.
  if (!workspace.isTrusted) return { reason: 'Trust this workspace to have its protocols checked.', isFault: false };
  const folder = uri.scheme === 'file' ? workspace.getWorkspaceFolder(uri) : undefined;
  if (!folder) return { reason: 'Only files that are saved in a folder of the workspace are checked.', isFault: false };

  const settings = workspace.getConfiguration('scribble', folder);
  const named = settings.get('package', '');
  const installation = named
    ? installationIn(resolve(folder.uri.fsPath, named))
    : nearestInstallation(dirname(uri.fsPath));
  if (installation) return { ...installation, folder, args: settings.get('arguments', []) };
  const reason = named
    ? `The setting scribble.package is "${named}", but there is no built scribble-ts package in that folder.`
    : `Protocols in "${folder.name}" cannot be checked without scribble-ts. Run "npm install scribble-ts" in their ` +
      'project, or name the folder of the package in the setting scribble.package.';
  return { reason, isFault: true };
}

/** Equal for launches, or plans, that are the same. */
export const keyOf = ({ folder, ...rest }: Launch): string => JSON.stringify([folder.uri.fsPath, rest]);

export function planServers(documents: readonly TextDocument[]): ServerPlan[] {
  const groups = new Map<string, { launch: Launch; directories: Set<string> }>();
  for (const document of documents) {
    const launch = launchFor(document);
    if ('reason' in launch) continue;
    const group = groups.get(keyOf(launch)) ?? { launch, directories: new Set() };
    groups.set(keyOf(launch), group);
    group.directories.add(dirname(document.uri.fsPath));
  }
  // A pattern cannot leave a folder out. So a server takes its whole workspace folder only if all open files there are its own.
  return [...groups.values()].map(({ launch, directories }) => {
    const root = launch.folder.uri.fsPath;
    const isShared = documents.some(
      ({ uri }) => uri.scheme === 'file' && contains(root, uri.fsPath) && !directories.has(dirname(uri.fsPath)),
    );
    return isShared
      ? { ...launch, bases: [...directories].sort(), pattern: '*' }
      : { ...launch, bases: [root], pattern: '**' };
  });
}

function contains(folder: string, file: string): boolean {
  const path = relative(folder, file);
  return !isAbsolute(path) && path.split(sep)[0] !== '..';
}
