// A protocol with loop variables and refinements. Never change its files: a test that fails here is a broken promise.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileFile } from 'scribble-ts/compiler';
import { expect, it } from 'vitest';
import { checkMessage } from '../../monitor/checks.js';
import { parseCompiled } from '../../monitor/index.js';
import { machinesOf } from '../../monitor/link.js';
import { Monitor } from '../../monitor/monitor.js';
import { typeErrors, typeScriptIn } from '../support/typescript.js';
import { program } from './v6/loops/program.js';

const folder = join(import.meta.dirname, 'v6/loops');
const stored = parseCompiled(readFileSync(join(folder, 'stubs/Budget.protocol.json'), 'utf8'));

it('the source keeps its hash', () => {
  expect(compileFile(join(folder, 'budget.scr')).protocols['Budget']!.hash).toBe(stored.hash);
});

it('the program compiles and runs', async () => {
  expect(typeErrors(typeScriptIn(folder))).toEqual([]);
  expect(await program()).toEqual(['5 assertion-failed', 1, 2]);
});

it('a stored monitor goes on with its variables', () => {
  const monitor = new Monitor(machinesOf(stored).get('Buyer')!);
  monitor.restore(JSON.parse('{"position":1,"variables":[[0,"limit",10],[0,"count",1],[0,"left",4]]}'));
  const pay = monitor.find('send', 'Bank', 'pay')!;
  expect([4, 5].map((amount) => checkMessage(monitor, pay, [amount], {})?.code)).toEqual([
    undefined,
    'assertion-failed',
  ]);
});
