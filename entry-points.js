// The entry points are listed once, under `exports` in package.json. Everything else reads them from here.
import { readFileSync } from 'node:fs';

const { name, exports } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

/** The source file of each entry point of the package, with the name under which users import it. */
export const entryPoints = new Map(
  Object.entries(exports)
    .map(([path, target]) => [target.import ?? target, name + path.slice(1)])
    .filter(([built]) => built.endsWith('.js'))
    .map(([built, imported]) => [built.replace(/^\.\/dist\/(.*)\.js$/, '$1.ts'), imported]),
);
