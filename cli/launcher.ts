#!/usr/bin/env node
// The entry of the built command, which runs as CommonJS. It loads the chunks of the bundle through V8's code cache,
// since compiling them is a large part of a short run. Node does this by itself only from version 22.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';
import { readCodeCache, writeCodeCache } from './code-cache.js';

/** The chunk that holds main.ts. The build fills it in. */
declare const ENTRY: string;

interface Module {
  exports: object;
}

const bundle = join(__dirname, '../cjs');
const requirePackage = createRequire(join(__dirname, '../../package.json'));
const chunks = new Map<string, Module>();
const uncached = new Map<string, Script>();

// A cache holds the functions that have run, so each command has its own. A chunk's name has a hash of its content.
const command = /^[a-z]+$/.exec(process.argv[2] ?? '')?.[0];
const cacheFolder =
  command &&
  !process.env['NODE_DISABLE_COMPILE_CACHE'] &&
  join(__dirname, '.cache', `${process.versions.v8}-${process.arch}`, command);

function load(name: string): unknown {
  if (!name.startsWith('./')) return requirePackage(name.startsWith('file:') ? fileURLToPath(name) : name);
  let module = chunks.get(name);
  if (!module) {
    chunks.set(name, (module = { exports: {} }));
    (compile(name).runInThisContext() as (...args: unknown[]) => void)(module, load, bundle);
  }
  return module.exports;
}

function compile(name: string): Script {
  const filename = join(bundle, name);
  const cache = cacheFolder && join(cacheFolder, name);
  const cachedData = cache ? readCodeCache(cache) : undefined;
  const source = `(function (module, require, __dirname) {${readFileSync(filename, 'utf8')}\n})`;
  const script = new Script(source, { filename, cachedData });
  if (cache && (!cachedData || script.cachedDataRejected)) uncached.set(cache, script);
  return script;
}

process.on('exit', (status) => {
  // After wrong usage, little of the command has run.
  if (status > 1) return;
  for (const [cache, script] of uncached) writeCodeCache(cache, () => script.createCachedData());
});

load(ENTRY);
