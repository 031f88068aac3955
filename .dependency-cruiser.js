// The rules of `npm run layers`. docs/architecture.md explains the layers.

const ADAPTERS = 'runtime/(postgres|sqlite|rabbitmq|xstate|opentelemetry|testing|websocket)/';

/** From the top down. Each layer imports only those below it. */
const RUNTIME_LAYERS = [
  ADAPTERS,
  'runtime/cluster/',
  'runtime/index\\.ts$',
  'runtime/system/',
  'runtime/actors/',
  'runtime/typed/',
  'runtime/sessions/',
  'runtime/roles/',
  'runtime/durability/',
  'runtime/core/',
];

const BROWSER_CODE = [
  'monitor/',
  'runtime/(testing|xstate|opentelemetry)/',
  'runtime/websocket/(client/|frames|errors|holds)',
  ...RUNTIME_LAYERS.slice(RUNTIME_LAYERS.indexOf('runtime/cluster/') + 1),
];

const anyOf = (...paths) => paths.map((path) => `^${path}`);
const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

export default {
  forbidden: [
    forbid('no-cycle', 'Imports must not run in a circle, even if they only name types.', {}, { circular: true }),
    forbid(
      'resolves',
      'No other rule can judge an import that leads nowhere.',
      {},
      // `npm ci` leaves this native module out.
      { couldNotResolve: true, pathNot: '^better-sqlite3$' },
    ),
    forbid(
      'source-stands-alone',
      'Tests and examples are not in the package.',
      {},
      { path: anyOf('test/', 'examples/') },
    ),
    forbid(
      'monitor-is-lowest',
      'The compiler and the runtime both stand on the monitor.',
      { path: '^monitor/' },
      { path: anyOf('cli/', 'compiler/', 'runtime/') },
    ),
    forbid(
      'compiler-without-runtime',
      'Only the command uses both the compiler and the runtime.',
      { path: '^compiler/' },
      { path: anyOf('cli/', 'runtime/') },
    ),
    forbid(
      'runtime-without-compiler',
      'A program that runs stubs must never load the compiler.',
      { path: '^runtime/' },
      { path: anyOf('cli/', 'compiler/') },
    ),
    forbid(
      'no-compiler-packages',
      "A program that runs stubs must never load the compiler's dependencies.",
      { path: anyOf('monitor/', 'runtime/') },
      { path: 'node_modules/(chevrotain|js-yaml|vscode-languageserver[^/]*|yargs)/' },
    ),
    forbid(
      'sizes-without-parser',
      'A stub with run-time parameters loads this, also in a browser. It must reach no parser or Node module.',
      { path: '^compiler/sizes/index\\.ts$' },
      { pathNot: [...anyOf('compiler/', 'monitor/'), 'node_modules/@noble/hashes/'], reachable: true },
    ),
    forbid(
      'cli-through-entry-points',
      'The command uses the runtime as any application does.',
      { path: '^cli/' },
      { path: '^runtime/', pathNot: ['^runtime/index\\.ts$', '^runtime/[^/]+/index\\.ts$'] },
    ),
    ...RUNTIME_LAYERS.slice(1).map((layer, above) =>
      forbid(
        'no-import-upwards',
        'A layer of the runtime imports only those below it.',
        { path: `^${layer}` },
        { path: anyOf(...RUNTIME_LAYERS.slice(0, above + 1)) },
      ),
    ),
    forbid(
      'every-file-in-a-layer',
      'Give a new folder of the runtime its place in RUNTIME_LAYERS.',
      {},
      { path: '^runtime/', pathNot: anyOf(...RUNTIME_LAYERS) },
    ),
    forbid(
      'adapters-apart',
      'Using one adapter must not load the peer dependency of another.',
      { path: `^${ADAPTERS}` },
      { path: `^${ADAPTERS}`, pathNot: '^runtime/$1/' },
    ),
    forbid(
      'durability-without-protocols',
      'Units, commits and leases know nothing of protocols.',
      { path: '^runtime/durability/' },
      { path: '^monitor/' },
    ),
    forbid(
      'no-node-module',
      'This code also runs in a browser.',
      { path: anyOf(...BROWSER_CODE) },
      { dependencyTypes: ['core'] },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'types'] },
    doNotFollow: { path: 'node_modules' },
  },
};
