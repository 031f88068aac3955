import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';

export interface PageAssets {
  readonly script: string;
  readonly style: string;
}

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** The libraries in the script. Their licences ask that every copy carries them. */
const LIBRARIES = ['preact', '@dagrejs/dagre', '@dagrejs/graphlib'];

/** Bundles the page from its sources. The built command never runs this: see `inlinePage`. */
export async function pageAssets(): Promise<PageAssets> {
  const licences = LIBRARIES.map(
    (name) => `${name}\n\n${readFileSync(here(`../../../node_modules/${name}/LICENSE`), 'utf8')}`,
  );
  const { outputFiles } = await build({
    entryPoints: [here('page/main.tsx'), here('page/styles/index.css')],
    absWorkingDir: here('.'),
    outdir: here('page'),
    write: false,
    bundle: true,
    minify: true,
    target: 'es2023',
    legalComments: 'none',
    footer: { js: `/*! This script contains:\n\n${licences.join('\n')}*/` },
  });
  const output = (extension: string): string => outputFiles.find(({ path }) => path.endsWith(extension))!.text;
  return { script: output('.js'), style: output('.css') };
}

/** For the package's build: replaces this module by its result, so that users need neither esbuild nor the sources. */
export const inlinePage: Plugin = {
  name: 'inline-report-page',
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/]emit[\\/]report[\\/]bundle\.ts$/ }, async () => ({
      contents: `export const pageAssets = async () => (${JSON.stringify(await pageAssets())});`,
    }));
  },
};
