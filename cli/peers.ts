import { UserError } from './command.js';

/** Waits for a module that imports an optional peer, and says what to install if that is missing. */
export function needing<Module>(peer: string, loading: Promise<Module>): Promise<Module> {
  return loading.catch((error: NodeJS.ErrnoException) => {
    // In the bundle an import is a `require`, whose code has no prefix.
    if (!/^(ERR_)?MODULE_NOT_FOUND$/.test(error.code ?? '')) throw error;
    throw new UserError(`this needs the package ${peer}`, `run \`npm install ${peer}\``);
  });
}
