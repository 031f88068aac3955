import './stubs.js';
import { expect, test } from 'vitest';
import { typeErrors, typeScriptIn } from '../../support/typescript.js';

test('the programs in this folder compile, but for the lines that are marked as wrong', () => {
  const files = typeScriptIn(import.meta.dirname);
  expect(files).toContainEqual(expect.stringContaining('wrong-programs.ts'));
  expect(typeErrors(files)).toEqual([]);
});
