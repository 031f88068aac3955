import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { analyseFile, protocolFilesIn, sharedPath } from './files.js';

test.each(protocolFilesIn('cases'))('%s gets the verdict of its first comment', (name) => {
  const file = sharedPath('cases', name);
  const text = readFileSync(file, 'utf8');
  const { errors } = analyseFile(file);
  expect(errors.length === 0 ? 'accept' : 'reject', errors.join('\n')).toBe(/^\/\/ (\w+):/.exec(text)![1]);
  if (text.includes('// reject with --wait-free')) expect(analyseFile(file, { waitFree: true }).errors).not.toEqual([]);
});
