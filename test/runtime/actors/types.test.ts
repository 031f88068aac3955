import '../typed/stubs.js';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { STRICTEST, typeErrors, typeScriptIn } from '../../support/typescript.js';

test('the programs and the shop compile with exact types, but for the lines that are marked as wrong', () => {
  const programs = typeScriptIn(join(import.meta.dirname, 'programs'));
  const shop = typeScriptIn(join(import.meta.dirname, '../../../examples/shop'));
  expect(programs).toContainEqual(expect.stringContaining('wrong-programs.ts'));
  // `isolatedDeclarations` forbids exporting anything whose type is inferred.
  expect(typeErrors([...programs, ...shop], { ...STRICTEST, isolatedDeclarations: false })).toEqual([]);
});
