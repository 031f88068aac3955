import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readCodeCache, writeCodeCache } from '../../cli/code-cache.js';
import { folderWith } from '../support/cli.js';

const CODE = Buffer.from('what V8 has compiled');

test('gives back what was written, and nothing after any cut or changed byte', () => {
  const path = join(folderWith({}), 'check/chunk.js');
  expect(readCodeCache(path)).toBeUndefined();
  writeCodeCache(path, () => CODE);
  expect(readCodeCache(path)).toEqual(CODE);

  const whole = readFileSync(path);
  for (const [index, byte] of whole.entries()) {
    for (const damaged of [whole.subarray(0, index), whole.with(index, byte ^ 1), Buffer.alloc(index)]) {
      writeFileSync(path, damaged);
      expect(readCodeCache(path)).toBeUndefined();
    }
  }
});

test('leaves nothing behind where it cannot write', () => {
  const folder = folderWith({});
  mkdirSync(join(folder, 'chunk.js'));
  writeCodeCache(join(folder, 'chunk.js'), () => CODE);
  expect(readdirSync(folder)).toEqual(['chunk.js']);
});
