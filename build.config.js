// Builds dist/: the library, file by file, with tsc, the compiler as one bundle, and the command as a bundle that loads
// one chunk at a time.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { build, transform } from 'esbuild';
import { tsImport } from 'tsx/esm/api';
import { entryPoints } from './entry-points.js';

const NODE = { platform: 'node', target: 'node20.19', logLevel: 'warning' };

function buildLibrary() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
  if (status !== 0) process.exit(1);
  // tsc only checks the command. Its bundle takes this folder.
  rmSync('dist/cli', { recursive: true });
}

/** With the parts of Chevrotain and js-yaml that it uses, so that nobody has to install the rest. */
async function bundleCompiler() {
  for (const file of filesIn('dist/compiler', '.js')) rmSync(file);
  const { metafile } = await build({
    ...NODE,
    entryPoints: ['compiler/index.ts'],
    outfile: 'dist/compiler/index.js',
    bundle: true,
    format: 'esm',
    minifyWhitespace: true,
    lineLimit: 200,
    legalComments: 'none',
    metafile: true,
  });
  writeFileSync('dist/compiler/LICENSES.txt', licencesOf(Object.keys(metafile.inputs)));
}

/** Most declarations are of internals that no entry point leads to. */
function pruneDeclarations() {
  const needed = new Set([...entryPoints.keys()].map((source) => join('dist', source.replace(/\.ts$/, '.d.ts'))));
  for (const file of needed) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/(?:from |import[ (])['"](\.[^'"]*)\.js['"]/g))
      needed.add(join(dirname(file), `${path}.d.ts`));
  }
  for (const file of filesIn('dist', '.d.ts')) if (!needed.has(file)) rmSync(file);
}

const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => join(folder, file));

/** yargs measures its help at every start, with a package that first loads Unicode's tables. Our help is ASCII. */
const asciiWidths = {
  name: 'ascii-widths',
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/]string-width[\\/]index\.js$/ }, () => ({
      contents: 'export default (text) => text.length;',
    }));
  },
};

async function buildCommand() {
  const { peerDependencies = {} } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { inlinePage } = await tsImport('./compiler/emit/report/bundle.ts', import.meta.url);
  const { outputFiles, metafile } = await build({
    ...NODE,
    entryPoints: ['cli/main.ts'],
    entryNames: '[name]-[hash]',
    outdir: 'dist/cli',
    bundle: true,
    splitting: true,
    format: 'esm',
    external: Object.keys(peerDependencies),
    plugins: [asciiWidths, inlinePage],
    write: false,
    metafile: true,
  });

  // esbuild splits only ES modules, and only scripts can use the code cache. See cli/launcher.ts.
  mkdirSync('dist/cli', { recursive: true });
  writeFileSync('dist/cli/package.json', '{ "type": "commonjs" }\n');
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, {
      ...NODE,
      format: 'cjs',
      supported: { 'dynamic-import': false },
      define: { 'import.meta.url': 'importMetaUrl' },
      minifyWhitespace: true,
      legalComments: 'none',
    });
    writeFileSync(path, `'use strict';${code}`);
  }
  const [entry] = Object.entries(metafile.outputs).find(([, { entryPoint }]) => entryPoint === 'cli/main.ts');
  await build({
    ...NODE,
    entryPoints: ['cli/launcher.ts'],
    outfile: 'dist/cli/main.js',
    format: 'cjs',
    define: { ENTRY: JSON.stringify(`./${basename(entry)}`) },
  });
  writeFileSync('dist/cli/LICENSES.txt', licencesOf(Object.keys(metafile.inputs)));
}

/** The licences of the bundled packages ask that every copy carries them. */
function licencesOf(inputs) {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []));
  const texts = [...folders].sort().flatMap((folder) =>
    readdirSync(folder)
      .filter((file) => /^(licen[cs]e|notice)/i.test(file))
      .map((file) => `${folder.replace(/^.*node_modules\//, '')}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`),
  );
  return texts.join('\n\n');
}

process.chdir(import.meta.dirname);
rmSync('dist', { recursive: true, force: true });
buildLibrary();
await buildCommand();
await bundleCompiler();
pruneDeclarations();
