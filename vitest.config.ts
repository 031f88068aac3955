import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** Suites that need more than a clone: outside files, services, a browser or the registry. */
const separate = ['conformance', 'cluster', 'browser', 'package'];

/** Files that replace a module with `vi.mock`, and so cannot share what other files have loaded. */
const mocking = ['test/cli/report.test.ts', 'test/runtime/xstate/oldest.test.ts'];

/** The longest of the searches through random or all small cases, for which `npm test` has no time. */
const searches = [
  'test/compiler/verify/time/property.test.ts',
  'test/runtime/{ahead,collection,outside}/random.test.ts',
  'test/runtime/recovery/soundness.test.ts',
  'test/verify/small-protocols.test.ts',
];

/** These mostly wait for leases to run out, so they can run side by side. */
const contracts = ['test/cluster/contracts/*.test.ts'];

export default defineConfig({
  resolve: {
    alias: [
      // Its own bundle loads half a second sooner, in every test file.
      { find: /^chevrotain$/, replacement: here('./node_modules/chevrotain/lib/chevrotain.mjs') },
      { find: /^scribble-ts\/(compiler|compiler\/sizes|monitor|runtime)$/, replacement: here('./$1/index.ts') },
      { find: /^scribble-ts\/([\w/]+)$/, replacement: here('./runtime/$1/index.ts') },
    ],
  },
  test: {
    // The default leaves a core free, which on a small machine is half of it.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: [...[...separate, '.scratch'].map((name) => `test/${name}/**`), ...mocking, ...searches],
          // Loading the source anew for each file would take a third of the run.
          isolate: false,
        },
      },
      { extends: true, test: { name: 'searches', include: searches, isolate: false } },
      { extends: true, test: { name: 'mocking', include: mocking } },
      ...separate.map((name) => ({
        extends: true as const,
        test: {
          name,
          include: [`test/${name}/**/*.test.ts`],
          ...(name === 'package' && { globalSetup: 'test/package/pack.ts' }),
          ...(name === 'cluster' && { exclude: contracts, fileParallelism: false }),
        },
      })),
      { extends: true, test: { name: 'contracts', include: contracts } },
    ],
  },
});
