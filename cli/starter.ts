import { manifest } from './manifest.js';

export interface PackageJson {
  readonly scripts?: object;
  readonly dependencies?: object;
  readonly devDependencies?: object;
}

export const PROTOCOLS = 'protocols';
export const STUBS = 'src/generated';

const json = (value: object): string => `${JSON.stringify(value, undefined, 2)}\n`;

/** Adds what the starter project needs to a package.json. What is there already wins, but for the module type. */
export function starterManifest(name: string, old: PackageJson): string {
  const compile = `scribble-ts compile ${PROTOCOLS} --out ${STUBS}`;
  const installed = { ...old.dependencies, ...old.devDependencies };
  const missing = (wanted: object): object =>
    Object.fromEntries(Object.entries(wanted).filter(([dependency]) => !(dependency in installed)));
  const { typescript, '@types/node': nodeTypes } = manifest.devDependencies;
  return json({
    name,
    private: true,
    ...old,
    type: 'module',
    scripts: {
      stubs: compile,
      check: `${compile} --check && tsc --noEmit`,
      start: `${compile} && tsc && node dist/main.js`,
      ...old.scripts,
    },
    dependencies: { ...missing({ [manifest.name]: `^${manifest.version}` }), ...old.dependencies },
    devDependencies: { ...missing({ '@types/node': nodeTypes, typescript }), ...old.devDependencies },
  });
}

export const STARTER_FILES: Readonly<Record<string, string>> = {
  '.gitignore': 'node_modules\ndist\n',

  'tsconfig.json': json({
    compilerOptions: {
      target: 'ES2023',
      module: 'NodeNext',
      strict: true,
      resolveJsonModule: true,
      skipLibCheck: true,
      types: ['node'],
      rootDir: 'src',
      outDir: 'dist',
    },
    include: ['src'],
  }),

  [`${PROTOCOLS}/Quote.scr`]: `global protocol Quote(role Buyer, role Seller) {
  ask(item: string) from Buyer to Seller;
  choice at Seller {
    price(amount: int) from Seller to Buyer @{ amount > 0 };
  } or {
    soldOut() from Seller to Buyer;
  }
}
`,

  'src/main.ts': `import { createSystem } from 'scribble-ts/runtime';
import { Quote } from './generated/Quote.js';

const prices = new Map([['tea', 3]]);
const system = createSystem();

// Each role steps through typed states, so a wrong label, peer, payload or order does not compile.
const session = system.start(Quote, {
  async Buyer(me) {
    const reply = await me.send('Seller', 'ask', 'tea').receive();
    return reply.next.end(reply.label === 'price' ? \`Tea costs \${reply.payload[0]}\` : 'Tea is sold out');
  },

  async Seller(me) {
    const { payload, next } = await me.receive();
    const price = prices.get(payload[0]);
    return price === undefined ? next.send('Buyer', 'soldOut') : next.send('Buyer', 'price', price);
  },
});

const results = await session.done;
console.log(results.Buyer);
await system.close();
`,
};
