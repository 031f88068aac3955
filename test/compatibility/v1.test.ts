// What the first release wrote. Never regenerate these files: a test that fails here is a broken promise.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compileFile } from '../../compiler/index.js';
import { checkLog, parseCompiled } from '../../monitor/index.js';
import { cliIn } from '../support/cli.js';
import { typeErrors } from '../support/typescript.js';
import { program } from './v1/program.js';

const folder = join(import.meta.dirname, 'v1');
const read = (name: string) => readFileSync(join(folder, name), 'utf8');
const stored = (name: string) => parseCompiled(read(`stubs/${name}.protocol.json`));

it.each(['Shop', 'Tax', 'Backup', 'Beacon'])('the compiled %s opens, and its source keeps its hash', (name) => {
  expect(compileFile(join(folder, 'shop.scr')).protocols[name]!.hash).toBe(stored(name).hash);
});

it('a program on the stubs compiles and runs', async () => {
  expect(typeErrors([join(folder, 'program.ts'), join(folder, 'stubs/Shop.ts')])).toEqual([]);
  expect(await program({ write() {} })).toEqual([20, [1, 2], ['Main'], 7]);
});

it('the recovery table still matches', async () => {
  expect(await cliIn(folder, 'recovery shop.scr --check shop.recovery.json')).toMatchObject({ status: 0 });
});

it('the log is still a whole run', () => {
  expect(checkLog(stored('Shop'), read('shop.jsonl'), { complete: true })).toMatchObject({ ok: true, sessions: 1 });
});
