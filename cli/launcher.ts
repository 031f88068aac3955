#!/usr/bin/env node
// The entry of the built command, which runs as CommonJS. It loads the chunks of the bundle through V8's code cache,
// since compiling them is a large part of a short run. Node does this by itself only from version 22.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Script } from 'node:vm';

/** The chunk that holds main.ts. The build fills it in. */
declare const ENTRY: string;

interface Module {
  exports: object;
}

const home = pathToFileURL(join(__dirname, '../../package.json')).href;
const requirePackage = createRequire(home);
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
    (compile(name).runInThisContext() as (...args: unknown[]) => void)(module, load, home);
  }
  return module.exports;
}

function compile(name: string): Script {
  const filename = join(__dirname, name);
  const cache = cacheFolder && join(cacheFolder, name);
  const cachedData = cache ? ifPossible(() => readFileSync(cache)) : undefined;
  const source = `(function (module, require, importMetaUrl) {${readFileSync(filename, 'utf8')}\n})`;
  const script = new Script(source, { filename, cachedData });
  if (cache && (!cachedData || script.cachedDataRejected)) uncached.set(cache, script);
  return script;
}

/** The cache is optional: the package may well be installed where it cannot write. */
function ifPossible<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

process.on('exit', (status) => {
  // After wrong usage, little of the command has run.
  if (status > 1) return;
  ifPossible(() => {
    for (const [cache, script] of uncached) {
      mkdirSync(dirname(cache), { recursive: true });
      writeFileSync(`${cache}.${process.pid}`, script.createCachedData());
      renameSync(`${cache}.${process.pid}`, cache);
    }
  });
});

load(ENTRY);
