// The files that an analysis depends on. Not every editor says when one of them changes.
import { statSync } from 'node:fs';
import * as path from 'node:path';
import type { Analysis } from '../analyse.js';
import { importedFile, isPath, sourcesOf } from '../resolve/module-paths.js';
import type { Module } from '../resolve/module.js';
import type * as ast from '../syntax/ast.js';

/** Where the TypeScript module of a declaration may be. */
export function moduleFilesOf({ language, origin }: ast.TypeDeclaration, { source }: Module): string[] {
  if (!/^(standard-schema|typescript|ts)$/i.test(language) || !isPath(origin.text)) return [];
  return sourcesOf(importedFile(origin.text, path.dirname(source.file)));
}

export const inputsOf = ({ resolution, schemaFiles }: Analysis): string[] => [
  ...schemaFiles,
  ...resolution.modules.slice(1).map(({ source }) => source.file),
  ...resolution.modules.flatMap((module) =>
    [...module.types.values()].flatMap((each) => (each.kind === 'type' ? moduleFilesOf(each, module) : [])),
  ),
];

const POLL_EVERY_MS = 300;

/** Polls, which also sees a file that is not there yet, or that an editor replaces by renaming. */
export class Watcher {
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly onChange: () => void) {}

  /** Reports the next change to one of the files. They were read after the time `since`, so a later change is missed already. */
  watchOnly(files: readonly string[], since: number): void {
    clearInterval(this.#timer);
    if (files.length === 0) return;
    const before = files.map(changeTimeOf);
    const isMissed = before.some((time) => time > since && time <= Date.now());
    this.#timer = setInterval(() => {
      if (!isMissed && files.every((file, index) => changeTimeOf(file) === before[index])) return;
      clearInterval(this.#timer);
      this.onChange();
    }, POLL_EVERY_MS).unref();
  }
}

function changeTimeOf(file: string): number {
  try {
    return statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0;
  } catch {
    return 0;
  }
}
