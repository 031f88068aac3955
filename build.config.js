// Builds dist/. The library is there as ES modules, file by file. dist/cjs has the types, and a bundle in chunks that is
// both the command and the CommonJS form of the library. See "The package" in docs/architecture.md.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, posix, relative } from 'node:path';
import { build, transform } from 'esbuild';
import { tsImport } from 'tsx/esm/api';
import { entryPoints } from './entry-points.js';

const NODE = { platform: 'node', target: 'node20.19', logLevel: 'warning' };

function buildLibrary() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
  if (status !== 0) process.exit(1);
  // tsc only checks the command. Its bundle takes this folder.
  for (const folder of ['dist/cli', 'dist/cjs/cli']) rmSync(folder, { recursive: true });
}

/** Editors show the comments of the declarations, so those in the code would only take up room. */
async function stripComments() {
  for (const file of ['dist/monitor', 'dist/runtime'].flatMap((folder) => filesIn(folder, '.js')))
    writeFileSync(file, (await transform(readFileSync(file, 'utf8'), { logLevel: 'warning' })).code);
}

/**
 * With the parts of its packages that it uses, so that nobody has to install the rest. What `compiler/sizes`
 * needs of the compiler is a chunk that both share.
 */
async function bundleCompiler() {
  rmSync('dist/compiler', { recursive: true });
  const { metafile } = await build({
    ...NODE,
    entryPoints: [...entryPoints.keys()].filter((source) => source.startsWith('compiler/')),
    outdir: 'dist/compiler',
    bundle: true,
    splitting: true,
    format: 'esm',
    minifyWhitespace: true,
    minifySyntax: true,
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

/** In the bundle, `import.meta.url` is that of package.json. A file of the library gets that of its ES module back. */
const moduleUrls = {
  name: 'module-urls',
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const [source, text] = [relative('.', path).replaceAll('\\', '/'), readFileSync(path, 'utf8')];
      if (source.startsWith('cli/') || !text.includes('import.meta.url')) return undefined;
      const { code } = await transform(text, { loader: 'ts', define: { 'import.meta.url': 'moduleUrl' } });
      const url = `new URL('dist/${source.replace(/ts$/, 'js')}', import.meta.url).href`;
      return { contents: `const moduleUrl = ${url};\n${code}` };
    });
  },
};

const IMPORT_META_URL = `const importMetaUrl = require('node:url').pathToFileURL(__dirname + '/../../package.json').href;`;

/** yargs measures its help at every start, with a package that first loads Unicode's tables. Our help is ASCII. */
const asciiWidths = {
  name: 'ascii-widths',
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/]string-width[\\/]index\.js$/ }, () => ({
      contents: 'export default (text) => text.length;',
    }));
  },
};

function isMostlyForeign({ inputs, bytes }) {
  const foreign = Object.entries(inputs).filter(([path]) => path.includes('node_modules/'));
  return foreign.reduce((sum, [, { bytesInOutput }]) => sum + bytesInOutput, 0) > bytes / 2;
}

/** Gives the path of the chunk for each source file that is an entry. */
async function buildBundle() {
  const { peerDependencies = {} } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { inlinePage } = await tsImport('./compiler/emit/report/bundle.ts', import.meta.url);
  const { outputFiles, metafile } = await build({
    ...NODE,
    entryPoints: ['cli/main.ts', ...entryPoints.keys()],
    entryNames: '[name]-[hash]',
    outdir: 'dist/cjs',
    bundle: true,
    splitting: true,
    format: 'esm',
    external: Object.keys(peerDependencies),
    plugins: [asciiWidths, inlinePage, moduleUrls],
    write: false,
    metafile: true,
  });

  // esbuild splits only ES modules, so each chunk becomes CommonJS afterwards.
  markAsCommonJs('dist/cjs');
  for (const { path, text } of outputFiles) {
    const { code } = await transform(text, {
      ...NODE,
      format: 'cjs',
      supported: { 'dynamic-import': false },
      define: { 'import.meta.url': 'importMetaUrl' },
      minifyWhitespace: true,
      minifySyntax: true,
      // The names of our own functions stay, for stack traces.
      minifyIdentifiers: isMostlyForeign(metafile.outputs[relative('.', path).replaceAll('\\', '/')]),
      // Node prints the line that an uncaught error comes from.
      lineLimit: 200,
      legalComments: 'none',
    });
    writeFileSync(path, `'use strict';${code.includes('importMetaUrl') ? IMPORT_META_URL : ''}${code}`);
  }
  writeFileSync('dist/cjs/LICENSES.txt', licencesOf(Object.keys(metafile.inputs)));
  return new Map(Object.entries(metafile.outputs).map(([path, { entryPoint }]) => [entryPoint, path]));
}

async function buildLauncher(chunk) {
  markAsCommonJs('dist/cli');
  await build({
    ...NODE,
    entryPoints: ['cli/launcher.ts'],
    outfile: 'dist/cli/main.js',
    bundle: true,
    format: 'cjs',
    define: { ENTRY: JSON.stringify(`./${basename(chunk)}`) },
  });
}

/** Both forms of an entry point have the same types, which are CommonJS since only those can be imported by both. */
function linkEntryPoint(source, chunk) {
  const [esm, cjs] = ['dist', 'dist/cjs'].map((folder) => `${folder}/${source.replace(/ts$/, 'js')}`);
  const specifier = (from, to) => JSON.stringify(posix.relative(posix.dirname(from), to));
  writeFileSync(cjs, `module.exports = require(${specifier(cjs, chunk)});\n`);
  writeFileSync(esm.replace(/js$/, 'd.ts'), `export * from ${specifier(esm, cjs)};\n`);
}

function markAsCommonJs(folder) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/package.json`, '{ "type": "commonjs" }\n');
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
await stripComments();
const chunks = await buildBundle();
await buildLauncher(chunks.get('cli/main.ts'));
await bundleCompiler();
for (const source of entryPoints.keys()) linkEntryPoint(source, chunks.get(source));
pruneDeclarations();
