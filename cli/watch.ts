import { statSync, type Stats } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { expandPaths } from './files.js';

const POLL_EVERY_MS = 200;

/**
 * Resolves when a protocol below `roots` or one of `files` comes, goes or changes. It polls, which also works where
 * editors replace a file by renaming, and on mounted volumes. What was changed after `since` counts as changed already.
 */
export async function whenChanged(
  roots: readonly string[],
  files: readonly string[],
  since: number,
  signal?: AbortSignal,
): Promise<void> {
  const look = (): (readonly [string, Stats | undefined])[] =>
    [...roots.flatMap(protocolsBelow), ...files].map((file) => [file, statOf(file)]);
  const summary = (seen: ReturnType<typeof look>): string =>
    JSON.stringify(seen.map(([file, stats]) => [file, stats?.ctimeMs, stats?.size]));
  const before = look();
  const missed = before.some(([, stats]) => stats?.isFile() && stats.ctimeMs > since && stats.ctimeMs <= Date.now());
  do await setTimeout(POLL_EVERY_MS);
  while (!missed && !signal?.aborted && summary(look()) === summary(before));
}

// What cannot be read is the next compile's to report.

function protocolsBelow(root: string): string[] {
  try {
    return expandPaths([root]);
  } catch {
    return [];
  }
}

function statOf(file: string): Stats | undefined {
  try {
    return statSync(file);
  } catch {
    return undefined;
  }
}
