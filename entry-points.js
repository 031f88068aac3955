import { readFileSync } from 'node:fs';

const { name, exports } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

/** The source file of each entry point of the package, with the name under which users import it. */
export const entryPoints = new Map(
  Object.entries(exports)
    .filter(([, built]) => built.endsWith('.js'))
    .map(([path, built]) => [built.replace(/^\.\/dist\/(.*)\.js$/, '$1.ts'), name + path.slice(1)]),
);
