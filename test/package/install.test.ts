import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { entryPoints } from '../../entry-points.js';
import manifest from '../../package.json' with { type: 'json' };
import { writeFiles } from '../support/cli.js';
import { attempt, contentsOf, install, sh, SOURCES } from './projects.js';

const MINUTES = 60_000;
const ENTRY_POINTS = [...entryPoints.values()];
/** These import an optional peer. */
const NEED_A_PEER = /xstate|websocket|rabbitmq|postgres|opentelemetry/;

describe.each(Object.entries(SOURCES))('installed from %s', { timeout: 5 * MINUTES }, (_, source) => {
  let scratch: string;
  let project: string;
  let installed: ReturnType<typeof contentsOf>;
  const scribble = (line: string) => attempt(project, 'node_modules/.bin/scribble-ts', ...line.split(' '));
  const node = (code: string) => sh(project, 'node', '--input-type=module', '-e', code);

  beforeAll(async () => {
    scratch = mkdtempSync(join(tmpdir(), 'scribble-ts-'));
    project = join(scratch, 'empty project');
    writeFiles(project, { 'package.json': '{}' });
    await install(project, await source(scratch));
    installed = contentsOf(join(project, 'node_modules'));
    await sh(project, 'npx', '--no', 'scribble-ts', 'init');
    await install(project);
  }, 20 * MINUTES);

  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  test('an install takes less than 10 MB of disk, in two packages', () => {
    expect(installed.packages).toEqual(['fast-equals', 'scribble-ts']);
    expect(installed.bytes).toBeGreaterThan(1e6);
    expect(installed.bytes).toBeLessThan(10e6);
  });

  test('the project that `init` writes compiles and runs', async () => {
    expect(await sh(project, 'npm', 'start', '--silent')).toBe('Tea costs 3\n');
  });

  test('running stubs never loads the parser', async () => {
    await sh(project, 'npx', '--no', 'tsc');
    writeFiles(project, {
      'spy.mjs': `import { appendFileSync } from 'node:fs';
        export const load = (url, context, next) => (appendFileSync('loaded.txt', url + '\\n'), next(url, context));`,
    });
    await node(`(await import('node:module')).register('./spy.mjs', import.meta.url); await import('./dist/main.js');`);
    const loaded = readFileSync(join(project, 'loaded.txt'), 'utf8');
    expect(loaded).toContain('/dist/runtime/');
    expect(loaded).not.toMatch(/\/dist\/(compiler|cli|cjs)\/|chevrotain/);
  });

  test.each([
    ['--version', manifest.version],
    ['check node_modules/scribble-ts/protocols', 'Smtp.scr: ok'],
    ['project protocols/Quote.scr', 'local protocol Quote'],
    ['protocols/Quote.scr -fsm Quote Buyer', 'digraph'],
    ['fsm protocols/Quote.scr --format svg', '<svg'],
    ['recovery protocols/Quote.scr --format json --verify', '"tables"'],
    ['report protocols/Quote.scr --out -', '<script'],
    ['fmt protocols --check', ''],
  ])('`%s` works', async (line, output) => {
    expect(await scribble(line)).toMatchObject({ status: 0, stdout: expect.stringContaining(output) });
  });

  test('a stored recovery table is read back', async () => {
    const { stdout } = await scribble('recovery protocols/Quote.scr --format json');
    writeFiles(project, { 'quote.recovery.json': stdout });
    expect(await scribble('recovery protocols/Quote.scr --check quote.recovery.json')).toMatchObject({ status: 0 });
  });

  test('every command loads', async () => {
    const commands = (await scribble('--help')).stdout.match(/(?<=^ {2}scribble-ts )\w+/gm)!;
    expect(commands).toContain('lsp');
    for (const command of commands)
      expect(await scribble(`${command} --help`)).toMatchObject({ status: 0, stderr: '' });
  });

  test('schemas and predicates work in the bundled command', async () => {
    writeFiles(project, {
      'shop/Shop.scr': `type <json-schema> "Order" from "./order.yaml" as Order;
        global protocol Shop(role A, role B) { buy(order: Order) from A to B @{ stocked(order.id) }; }`,
      'shop/order.yaml': 'type: object\nproperties: { id: { type: integer } }\nrequired: [id]',
      'shop/stock.js': 'export const stocked = (id) => id < 10;',
      'shop/log': [{}, { id: 11 }]
        .map((order, session) =>
          JSON.stringify({ session, action: 'send', from: 'A', to: 'B', label: 'buy', payload: [order] }),
        )
        .join('\n'),
    });
    expect((await scribble('compile shop --out shop/out')).status).toBe(0);
    const { status, stdout } = await scribble('trace shop/Shop.scr shop/log --predicates shop/stock.js --json');
    expect(status).toBe(1);
    expect(JSON.parse(stdout).violations).toMatchObject([{ code: 'bad-payload' }, { code: 'assertion-failed' }]);
  });

  test('a closed pipe does not change the verdict', async () => {
    writeFiles(project, { 'bad.log': 'oops\n'.repeat(20_000) });
    const line = 'node_modules/.bin/scribble-ts trace protocols/Quote.scr bad.log | head -1; echo ${PIPESTATUS[0]}';
    const { stdout, stderr } = await attempt(project, 'bash', '-c', line);
    expect(stdout).toMatch(/^bad\.log:1: .*\n1\n$/);
    expect(stderr).not.toContain('EPIPE');
  });

  test('a spoilt code cache is made again', async () => {
    await scribble('check protocols');
    const folder = join(project, 'node_modules/scribble-ts/dist/cli/.cache');
    const caches = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) =>
      /\/check\/main-/.test(path),
    );
    const cache = join(folder, caches[0]!);
    const spoilt = readFileSync(cache).fill(0xff, 64);
    writeFileSync(cache, spoilt);
    expect((await scribble('check protocols')).status).toBe(0);
    expect(readFileSync(cache).equals(spoilt)).toBe(false);
  });

  test.each([
    ['sessions --postgres postgres://HOST/none', 'npm install pg'],
    ['actors --postgres postgres://HOST/none', 'npm install pg'],
    ['monitor protocols/Quote.scr --role Seller --amqp amqp://HOST', 'npm install amqplib'],
    ['check protocols/Quote.scr --prove', 'npm install z3-solver'],
  ])('`%s` names the optional peer that it lacks', async (line, advice) => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const result = await scribble(line.replace('HOST', `127.0.0.1:${(server.address() as AddressInfo).port}`));
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(advice) });
  });

  test('the untyped core runs', async () => {
    const output = await node(`
      import { compile } from 'scribble-ts/compiler';
      import { createSystem } from 'scribble-ts/runtime';
      const { protocols } = compile('protocol P(role A, role B) { hi(string) from A to B; }');
      const roles = { A: (me) => me.send('B', 'hi', 'there'), B: async (me) => (await me.receive()).payload[0] };
      console.log((await createSystem().start(protocols.P, roles).done).B);`);
    expect(output).toBe('there\n');
  });

  test('every entry point loads, without the optional peers unless it is about one', async () => {
    const load = async (names: string[]) => {
      const counts = await node(
        `for (const name of ${JSON.stringify(names)}) console.log(Object.keys(await import(name)).length)`,
      );
      expect(counts.match(/^[1-9]\d*$/gm)).toHaveLength(names.length);
    };
    const peers = Object.entries(manifest.peerDependencies);
    expect(peers.filter(([name]) => existsSync(join(project, 'node_modules', name)))).toEqual([]);
    await load(ENTRY_POINTS.filter((name) => !NEED_A_PEER.test(name)));
    await install(project, '--ignore-scripts', ...peers.map(([name, range]) => `${name}@${range}`));
    await load(ENTRY_POINTS);
  });

  test('every entry point has types, and a wrong program does not compile', async () => {
    writeFiles(project, {
      'src/entries.ts': ENTRY_POINTS.map((name, index) => `export * as entry${index} from '${name}';\n`).join(''),
      'src/wrong.ts': `import { Quote } from './generated/Quote.js';
        // @ts-expect-error The item is a string.
        Quote.role('Buyer', async (me) => (await me.send('Seller', 'ask', 1).receive()).next);`,
    });
    expect(await attempt(project, 'npx', '--no', '--', 'tsc', '--noEmit', '--skipLibCheck', 'false')).toMatchObject({
      status: 0,
      stdout: '',
    });
  });
});
