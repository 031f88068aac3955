import { expect, test } from 'vitest';
import { compileFile } from '../../compiler/index.js';

test('text that gets a warning now keeps the hash that it had without one', () => {
  const { protocols, diagnostics } = compileFile(new URL('v5/dialects/Warned.scr', import.meta.url));
  expect(diagnostics.map(({ code }) => code)).toEqual([
    'undeclared-message',
    'misplaced-annotation',
    'impossible-assertion',
    'unchecked-annotation',
    'undeclared-message',
    'crash-branch',
  ]);
  expect(Object.fromEntries(Object.values(protocols).map(({ name, hash }) => [name, hash]))).toEqual({
    Warned: 'fdbbc134e4baa668d4c1d718af08b271a24028255d46e83725f383f90d23cebe',
    Count: '1c70f151a8ba73619cedffef3e3009f9449a8ba09b1904429c70ee234d0bc733',
    Count_A: '1bf7aca567762c80f92c0bb2583fe901811189ba57dcd033f0559e3c4e3f32b9',
  });
});
