import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { UsageError } from '../../core/errors.js';
import { atLeast, checkNames } from '../../core/options.js';

/** Worker threads that host actors, as further members of the cluster. */
export interface ThreadOptions {
  /** A file URL or an absolute path. Each thread hosts the types of actor that this module exports. */
  readonly module: URL | string;
  /** There are always so many threads. Default 1. */
  readonly min?: number;
  /** Under load there may be so many. By default it is the number of cores. */
  readonly max?: number;
}

export function threadOptionsOf(
  given: URL | string | ThreadOptions,
): Required<ThreadOptions> & { readonly module: string } {
  const options = typeof given === 'string' || given instanceof URL ? { module: given } : given;
  const module = String(options?.module);
  if (!isAbsolute(module) && !module.startsWith('file:'))
    throw new UsageError(
      "The option threads takes the module that exports the actors, as in new URL('./actors.js', import.meta.url).",
    );
  checkNames('The option threads', options, ['module', 'min', 'max']);
  if (!import.meta.url || !existsSync(new URL(memberModule())))
    throw new UsageError(
      'The option threads needs the files of scribble-ts, so leave it out of the bundle, as with `--external:scribble-ts`.',
    );
  const min = Math.floor(atLeast(1, 'threads.min', options.min ?? 1));
  const max = Math.floor(atLeast(min, 'threads.max', options.max ?? Math.max(min, availableParallelism())));
  return { module: asItIs(isAbsolute(module) ? pathToFileURL(module).href : module), min, max };
}

/** The URL of what each thread runs. */
export const memberModule = (): string => asItIs(new URL('./member.js', import.meta.url).href);

/** As in an import, `.js` may stand for a TypeScript file. So one program runs both from its source and compiled. */
function asItIs(module: string): string {
  const source = module.replace(/\.([cm]?)js$/, '.$1ts');
  return !existsSync(new URL(module)) && existsSync(new URL(source)) ? source : module;
}
