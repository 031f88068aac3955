import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { compile } from '../../compiler/compile.js';
import { format } from '../../compiler/format/index.js';
import { LIMITS } from '../../compiler/limits.js';

const page = (name: string) => readFileSync(new URL(`../../docs/reference/${name}.md`, import.meta.url), 'utf8');
const examples = [...page('language').matchAll(/^```scribble\n([^]*?)^```/gm)].map(([, source]) => source!);

test.each(examples.map((source) => [/protocol \w+/.exec(source)![0], source]))(
  'the example %s is valid and formatted',
  (_, source) => {
    expect(compile(source).diagnostics).toEqual([]);
    expect(format(source, 'example.scr').text).toBe(source);
  },
);

test('the local example follows the global one', () => {
  expect(Object.keys(compile(examples[0]! + examples.find((source) => source.startsWith('local'))!).protocols)).toEqual(
    ['Quote', 'Quote_Seller'],
  );
});

test.each(Object.entries(LIMITS))('the manual states the limit %s', (_, value) => {
  expect(page('limits')).toContain(`| ${value.toLocaleString('en-US')} `);
});
