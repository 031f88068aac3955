// The set-ups of the guide to editors, with the package as a user installs it.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { writeFiles } from '../../support/cli.js';
import { attempt, copyOfSources, install, sh, SOURCES } from '../projects.js';
import { windowOn } from './stand-in.js';

const MINUTES = 60_000;
const GUIDE = readFileSync('docs/guides/editors.md', 'utf8');
const MISSPELT = `global protocol Quote(role Buyer, role Seller) {
ask(item: string) from Buyer to   Seller;
  price(int) from Seller to Byer;
}
`;
const THE_ERROR = expect.stringContaining('Byer');

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'scribble-ts-')));
const repository = join(scratch, 'my [mono], repo');
const installed = join(repository, 'shop/node_modules/scribble-ts');
const extension = join(scratch, 'unpacked/extension');

async function installPackage() {
  writeFiles(repository, {
    'shop/package.json': '{}',
    'shop/protocols/quote.scr': MISSPELT,
    'shop/protocols/more/other.nuscr': MISSPELT,
    'bare/lost.scr': MISSPELT,
  });
  await install(join(repository, 'shop'), await SOURCES['npm pack'](mkdtempSync(join(scratch, 'package-'))));
}

async function packExtension() {
  const clone = copyOfSources(scratch);
  symlinkSync(join(process.cwd(), 'node_modules'), join(clone, 'node_modules'));
  const [, script, vsix] = /^npm run (\w+)\ncode --install-extension (\S+)$/m.exec(GUIDE)!;
  await sh(clone, 'npm', 'run', script!);
  await sh(clone, 'unzip', vsix!, '-d', dirname(extension));
}

beforeAll(() => Promise.all([installPackage(), packExtension()]), 10 * MINUTES);
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

test("Neovim checks and edits protocols with the guide's init.lua", async () => {
  writeFiles(scratch, {
    'init.lua': /^```lua\n([^]*?)^```$/m.exec(GUIDE)![1]!,
    'session.lua': readFileSync(join(import.meta.dirname, 'session.lua'), 'utf8'),
  });
  const homes = ['CONFIG', 'DATA', 'STATE', 'CACHE'].map((kind) => `XDG_${kind}_HOME=${join(scratch, kind)}`);
  const command = ['nvim', '--headless', '-n', '-u', '../init.lua', '-c', 'luafile ../session.lua'];
  const { status, stdout, stderr } = await attempt(repository, 'env', ...homes, ...command);
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual({
    notices: [expect.stringContaining('npm install scribble-ts')],
    filetype: 'scribble',
    functions: ['v:lua.vim.lsp.omnifunc', 'v:lua.vim.lsp.tagfunc'],
    errors: [{ line: 2, column: 28, message: THE_ERROR }],
    hover: expect.stringContaining('Seller'),
    definition: { line: 0, character: 27 },
    completions: ['Buyer', 'Seller'],
    text: `global protocol Quote(role Client, role Seller) {
  ask(item: string) from Client to Seller;
  price(int) from Seller to Client;
}
`,
    servers: 1,
  });
});

describe('the packed extension', () => {
  const eventually = (check: () => void) => vi.waitFor(check, { timeout: MINUTES, interval: 20 });
  const QUOTE = join(repository, 'shop/protocols/quote.scr');

  async function activeOn(root: string, options?: { isTrusted: boolean }) {
    const window = windowOn(root, extension, options);
    onTestFinished(window.deactivate);
    await window.activate();
    return window;
  }

  /** A folder of its own, which has no scribble-ts above it. */
  function projectWith(...files: string[]) {
    const root = mkdtempSync(join(scratch, 'project-'));
    writeFiles(root, Object.fromEntries(files.map((file) => [file, MISSPELT])));
    return root;
  }

  /** As pnpm installs a package. */
  function linkInto(folder: string, target = installed) {
    mkdirSync(join(folder, 'node_modules'), { recursive: true });
    symlinkSync(target, join(folder, 'node_modules/scribble-ts'));
  }

  test('has every file that its manifest names, the licences of what it bundles, and no packages', () => {
    const { main, contributes } = JSON.parse(readFileSync(join(extension, 'package.json'), 'utf8'));
    const named = [
      main,
      contributes.languages[0].configuration,
      'readme.md',
      'LICENSE.txt',
      '../extension.vsixmanifest',
    ];
    expect(named.filter((file) => !existsSync(join(extension, file)))).toEqual([]);
    expect(readFileSync(join(extension, contributes.grammars[0].path), 'utf8')).toBe(
      readFileSync('docs/editors/scribble.tmLanguage.json', 'utf8'),
    );
    expect(readFileSync(join(extension, 'dist/LICENSES.txt'), 'utf8')).toContain('vscode-languageclient');
    expect(existsSync(join(extension, 'node_modules'))).toBe(false);
  });

  test('is no part of the npm package', () => {
    const places = [
      join(installed, 'editors'),
      join(installed, '../vscode-languageclient'),
      join(installed, '../@vscode'),
    ];
    expect(places.filter(existsSync)).toEqual([]);
  });

  test("shows errors from the project's server, also if only a folder below the project is open", async () => {
    const window = await activeOn(dirname(QUOTE));
    const files = [QUOTE, join(dirname(QUOTE), 'more/other.nuscr')].map(window.open);
    await eventually(() => expect(files.map(({ errors }) => errors())).toEqual([[THE_ERROR], [THE_ERROR]]));
    expect(window.status.text).toBe(`scribble-ts ${manifest.version}`);
    expect(window.started).toHaveLength(1);

    await window.commands.get('scribble.restart')!();
    await eventually(() => expect(files[0]!.errors()).toEqual([THE_ERROR]));
    expect(window.started).toHaveLength(2);
    expect(window.notifications).toEqual([]);
  });

  test('gives each file of a monorepo to the nearest installation alone', async () => {
    const root = projectWith('top.scr', 'same/same.scr', 'newer/newer.scr');
    const newer = join(dirname(installed), 'newer');
    cpSync(installed, newer, { recursive: true });
    writeFiles(newer, { 'package.json': JSON.stringify({ ...manifest, version: '99.0.0' }) });
    linkInto(root);
    linkInto(join(root, 'same'));
    linkInto(join(root, 'newer'), newer);

    const window = await activeOn(root);
    const files = ['top.scr', 'same/same.scr'].map((file) => window.open(join(root, file)));
    await eventually(() => expect(files[1]!.errors()).toEqual([THE_ERROR]));
    expect(window.started).toHaveLength(1);

    files.push(window.open(join(root, 'newer/newer.scr')));
    await eventually(() => expect(window.status.text).toBe('scribble-ts 99.0.0'));
    await eventually(() => expect(files.map(({ errors }) => errors())).toEqual(files.map(() => [THE_ERROR])));
    expect(files.map(({ formatters }) => formatters())).toEqual([1, 1, 1]);
    expect(window.notifications).toEqual([]);
  });

  test('says once that scribble-ts is missing, and starts when it has been installed', async () => {
    const root = projectWith('a.scr', 'b.scr');
    const window = await activeOn(root);
    const [file] = ['a.scr', 'b.scr'].map((name) => window.open(join(root, name)));
    await eventually(() => expect(window.status.text).toBe('Not checked'));

    linkInto(root);
    window.changeWatchedFile(join(root, 'package-lock.json'));
    await eventually(() => expect(file!.errors()).toEqual([THE_ERROR]));
    expect(window.notifications).toEqual([expect.stringContaining('Run "npm install scribble-ts"')]);
  });

  test('starts nothing until the workspace is trusted', async () => {
    const window = await activeOn(repository, { isTrusted: false });
    const file = window.open(QUOTE);
    await eventually(() => expect(window.status.detail).toContain('Trust this workspace'));
    expect(window.started).toEqual([]);

    window.trust();
    await eventually(() => expect(file.errors()).toEqual([THE_ERROR]));
  });

  test('starts nothing for a file outside the workspace', async () => {
    const window = await activeOn(projectWith());
    window.open(QUOTE);
    await eventually(() => expect(window.status.detail).toContain('in a folder of the workspace'));
    expect(window.started).toEqual([]);
  });

  test('follows its settings, and says what is wrong with them', async () => {
    const window = await activeOn(repository);
    window.configure({ package: 'nowhere' });
    const file = window.open(join(repository, 'bare/lost.scr'));
    await eventually(() => expect(window.notifications).toHaveLength(1));
    window.configure({ package: 'shop/node_modules/scribble-ts', arguments: ['--nope'] });
    await eventually(() => expect(window.notifications).toHaveLength(2));
    window.configure({ arguments: ['--unfair'] });
    await eventually(() => expect(file.errors()).toEqual([THE_ERROR]));
    expect(window.notifications).toEqual([
      expect.stringContaining('scribble.package is "nowhere"'),
      expect.stringMatching(/did not start.*unknown argument: nope.*scribble\.arguments/),
    ]);
  });
});
