import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { TextDocument } from 'vscode-languageserver-textdocument';
import { createMessageConnection, StreamMessageReader, StreamMessageWriter } from 'vscode-languageserver/node';
import type { CompletionItem, Diagnostic, Hover, Location, TextEdit, WorkspaceEdit } from 'vscode-languageserver/node';
import { writeFiles } from '../../support/cli.js';

const FILES = {
  'lib/Pay.scr': 'module Pay;\naux protocol Settle(role X, role Y) { paid() from X to Y; }\n',
  'Other.scr': 'import Pay;\nprotocol Other(role A, role B) { do Pay.Settle(B, A); }\n',
  'shapes.ts': '',
  'api.yaml': 'type: int',
  'lib/Broken.scr': '\nprotocol Q(role X, role Y) { m() from X to Z; }',
};
const SHOP = `import Pay;
const Most = 5;
protocol Shop(role Buyer as B, role Seller, role Bank) {
  rec Again {
    order(count: int) from B to Seller @{ count < Most };
    bill() from Seller to Bank;
    do Pay.Settle(Bank, B);
    continue Again;
  }
}
`;

const folder = realpathSync(mkdtempSync(join(tmpdir(), 'scribble-ts lsp ')));
const uriOf = (name: string) => pathToFileURL(join(folder, name)).href;
const main = fileURLToPath(new URL('../../../cli/main.ts', import.meta.url));
writeFiles(folder, FILES);
const server = spawn(process.execPath, ['--import', 'tsx', main, 'lsp', '--stdio', '-I', join(folder, 'lib')], {
  stdio: ['pipe', 'pipe', 'inherit'],
});
const connection = createMessageConnection(
  new StreamMessageReader(server.stdout),
  new StreamMessageWriter(server.stdin),
);
const waiting = new Map<string, (diagnostics: Diagnostic[]) => void>();
const textDocument = { uri: uriOf('Shop.scr') };
let version = 1;

beforeAll(async () => {
  connection.onNotification('textDocument/publishDiagnostics', (found) =>
    waiting.get(`${found.uri} ${found.version}`)?.(found.diagnostics),
  );
  connection.listen();
  await connection.sendRequest('initialize', {
    processId: null,
    rootUri: pathToFileURL(folder).href,
    capabilities: {},
  });
  await connection.sendNotification('textDocument/didOpen', {
    textDocument: { ...textDocument, languageId: 'scribble', version, text: '' },
  });
});

afterAll(() => {
  server.kill();
  rmSync(folder, { recursive: true });
});

const documentOf = (text: string) => TextDocument.create(textDocument.uri, 'scribble', version, text);
const nextDiagnostics = () =>
  new Promise<Diagnostic[]>((resolve) => waiting.set(`${textDocument.uri} ${version}`, resolve));
const type = (text: string) =>
  connection.sendNotification('textDocument/didChange', {
    textDocument: { ...textDocument, version: ++version },
    contentChanges: [{ text }],
  });

/** Types a text, and asks about the place that `‸` marks in it. */
async function ask<Result>(method: string, marked: string, params = {}) {
  await type(marked.replace('‸', ''));
  const position = documentOf(marked).positionAt(marked.indexOf('‸'));
  return connection.sendRequest<Result>(`textDocument/${method}`, { textDocument, position, ...params });
}

const at = (context: string) => SHOP.replace(context.replace('‸', ''), context);

describe('diagnostics', () => {
  test('follow the text as it is typed', async () => {
    await type(SHOP.replace('to Bank', 'to Bnak'));
    expect(await nextDiagnostics()).toMatchObject([
      {
        code: 'unknown-role',
        range: { start: { line: 5, character: 26 } },
        message: expect.stringContaining('did you mean `Bank`?'),
      },
    ]);
    await type(SHOP);
    expect(await nextDiagnostics()).toEqual([]);
  });

  test('follow a schema file of which the editor says nothing', async () => {
    await type('type <json-schema> "T" from "./api.yaml" as T;');
    expect(await nextDiagnostics()).toMatchObject([{ code: 'bad-schema' }]);
    writeFiles(folder, { 'api.yaml': 'type: integer' });
    expect(await nextDiagnostics()).toEqual([]);
  });

  test('of an imported file show on the import, until its unsaved text is mended', async () => {
    await type('\n\nimport Broken;');
    const broken = { uri: uriOf('lib/Broken.scr') };
    expect(await nextDiagnostics()).toMatchObject([
      {
        range: { start: { line: 2 } },
        message: expect.stringMatching(/^Broken.scr:2: /),
        relatedInformation: [{ location: broken }],
      },
    ]);
    const mended = nextDiagnostics();
    const text = FILES['lib/Broken.scr'].replace('Z', 'Y');
    await connection.sendNotification('textDocument/didOpen', {
      textDocument: { ...broken, languageId: 'scribble', version: 1, text },
    });
    expect(await mended).toEqual([]);
  });
});

test.each([
  ['from ‸B to', 'Shop.scr', 2, 28],
  ['continue Aga‸in', 'Shop.scr', 3, 6],
  ['< Most‸', 'Shop.scr', 1, 6],
  ['{ ‸count', 'Shop.scr', 4, 10],
  ['Pay.Set‸tle', 'lib/Pay.scr', 1, 13],
  ['import P‸ay', 'lib/Pay.scr', 0, 0],
])('the definition of %s is in %s', async (context, file, line, character) => {
  expect(await ask<Location>('definition', at(context))).toMatchObject({
    uri: uriOf(file),
    range: { start: { line, character } },
  });
});

test.each(['./shapes', './shapes.js', './shapes.ts'])('the module %s leads to its source', async (module) => {
  const source = `type <standard-schema> "T" from "‸${module}" as T;`;
  expect(await ask<Location>('definition', source)).toMatchObject({ uri: uriOf('shapes.ts') });
});

describe('rename', () => {
  const changesOf = async (marked: string, newName: string) =>
    (await ask<WorkspaceEdit>('rename', marked, { newName })).changes!;

  test.each([
    ['to Sel‸ler', /Seller/g],
    ['as ‸B', /\bB\b/g],
    ['(c‸ount', /count/g],
    ['rec ‸Again', /Again/g],
    ['const ‸Most', /Most/g],
    ['‸bill', /bill/g],
  ])('at %s changes every use', async (context, uses) => {
    const edits = (await changesOf(at(context), 'Fresh'))[textDocument.uri]!;
    expect(TextDocument.applyEdits(documentOf(SHOP), edits)).toBe(SHOP.replace(uses, 'Fresh'));
  });

  test('reaches files that are not open', async () => {
    expect(Object.keys(await changesOf(at('Pay.‸Settle'), 'Close')).sort()).toEqual(
      ['Other.scr', 'Shop.scr', 'lib/Pay.scr'].map(uriOf),
    );
  });

  test.each([
    [at('to Sel‸ler'), 'Bank', 'already means'],
    [at('‸bill'), 'paid', 'already means'],
    [at('to Sel‸ler'), 'a b', 'letters, digits'],
    [at('to Sel‸ler').replace('bill() from', 'bill( from'), 'Fresh', 'syntax errors'],
  ])('refuses what would change the meaning (%#)', async (marked, newName, reason) => {
    await expect(changesOf(marked, newName)).rejects.toThrow(reason);
  });
});

test.each([
  ['m() from ‸', ['B', 'Seller', 'Bank']],
  ['m() from B to Se‸', ['B', 'Seller', 'Bank']],
  ['m() from B ‸', ['to']],
  ['continue ‸', ['Again']],
  ['do ‸', ['Shop', 'Pay']],
  ['do Pay.‸', ['Settle']],
  ['m(‸', expect.arrayContaining(['int', 'bytes'])],
  ['m() from B to Bank @{ ‸ };', ['count', 'Most', 'size']],
  ['‸', expect.arrayContaining(['choice at', 'order'])],
  ['// from ‸', []],
])('completes %s', async (line, labels) => {
  const items = await ask<CompletionItem[]>('completion', SHOP.replace('continue Again;', line));
  expect(items.map(({ label }) => label)).toEqual(labels);
});

test('a hover over a message shows whom a crash affects', async () => {
  const source =
    'protocol P(role A, role B, role C) {\n  one() from A to B;\n  two() from B to C;\n  th‸ree() from A to C;\n}';
  const { contents } = await ask<Hover>('hover', source);
  expect((contents as { value: string }).value).toMatchInlineSnapshot(`
    "Interaction 3 of \`P\`: \`three() from A to C\`

    - A crash of \`A\` affects 1 of 3 roles: \`A\` back to \`three()\` (line 4)
    - A crash of \`C\` affects 2 of 3 roles: \`A\` back to \`three()\` (line 4), \`C\` back to \`three()\` (line 4)"
  `);
  expect(await ask<Hover>('hover', at('< ‸Most'))).toMatchObject({ contents: { value: '    const Most = 5;' } });
});

test('formatting replaces the text, and leaves one with a syntax error alone', async () => {
  const messy = SHOP.replace(/\n +/g, ' ');
  const edits = await ask<TextEdit[]>('formatting', `${messy}‸`);
  expect(TextDocument.applyEdits(documentOf(messy), edits)).toBe(SHOP.replace('\nprotocol', '\n\nprotocol'));
  expect(await ask<TextEdit[]>('formatting', `${messy}}‸`)).toEqual([]);
});

test('the server ends when told to', async () => {
  await connection.sendRequest('shutdown');
  void connection.sendNotification('exit');
  expect(await once(server, 'exit')).toEqual([0, null]);
});
