// A stub whose states have hints, and a program for it. Never change them: a test that fails here is a broken promise.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { typeErrors, typeScriptIn } from '../support/typescript.js';
import { program } from './v5/hints/program.js';

it('the program compiles', () => {
  expect(typeErrors(typeScriptIn(join(import.meta.dirname, 'v5/hints')))).toEqual([]);
});

it('the program runs', async () => {
  expect(await program()).toBe(4);
});
