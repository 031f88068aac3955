// The settings of `npm run dead-code`. Knip finds the tests, and the files that package.json's scripts run, by itself.
import { entryPoints } from './entry-points.js';

export default {
  entry: [
    ...entryPoints.keys(),
    // These are named by path, to be bundled, type-checked or started as a process.
    'cli/launcher.ts',
    'compiler/emit/report/{bundle.ts,page/main.tsx}',
    'examples/*/{main,worker,shop,page/main}.ts',
    'runtime/cluster/threads/member.ts',
    'test/bench/{*.bench,placement/threads}.ts',
    'test/cluster/{open-store,sqlite-peer,hang-up,soak/worker}.ts',
    'test/runtime/actors/programs/*.ts',
    'test/runtime/typed/{wrong-programs,generic-programs,machines,protocols/types}.ts',
    'test/support/idle-time.ts',
  ],
  ignore: [
    // Stubs export every type that a user may want to name.
    '**/generated/**',
    'test/compatibility/v*/**',
    // A user's project, with dependencies of its own.
    'test/package/shop/**',
    // The extension is a package of its own.
    'editors/**',
  ],
  ignoreDependencies: [
    // It is a native module, which only test/cluster/prepare.ts installs.
    'better-sqlite3',
    // test/package/manifest.test.ts starts these as programs.
    '@arethetypeswrong/cli',
    'publint',
  ],
  ignoreBinaries: ['openssl'],
};
