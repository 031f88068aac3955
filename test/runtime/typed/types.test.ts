import './stubs.js';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { typeErrors, typeScriptIn } from '../../support/typescript.js';

const files = typeScriptIn(import.meta.dirname);
const MISTAKE = /^mistakes\.ts:(\d+): /;
let errors: string[];

beforeAll(() => {
  errors = typeErrors(files);
});

test('the programs in this folder compile, but for the lines that are marked as wrong', () => {
  expect(files).toContainEqual(expect.stringContaining('wrong-programs.ts'));
  expect(errors.filter((error) => !MISTAKE.test(error))).toEqual([]);
});

describe('the first line of the first error says what to do', () => {
  const lines = readFileSync(join(import.meta.dirname, 'mistakes.ts'), 'utf8').split('\n');
  const mistakes = lines.flatMap((line, at) => {
    const [, name, hint] = (lines[at - 1] === '' && /^\/\/ (.+?): (.+)/.exec(line)) || [];
    return name && hint ? { name, hint, from: at + 1, to: lines.indexOf('', at) } : [];
  });

  test.each(mistakes)('$name', ({ hint, from, to }) => {
    const first = errors.find((error) => {
      const line = Number(MISTAKE.exec(error)?.[1]);
      return from <= line && line <= to;
    });
    expect(first?.split('\n')[0]).toContain(hint);
  });

  test('the manual lists each of these lines', () => {
    const page = readFileSync('docs/guides/type-errors.md', 'utf8');
    expect(mistakes.map(({ hint }) => hint).filter((hint) => !page.includes(hint))).toEqual([]);
  });
});
