import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import oniguruma from 'vscode-oniguruma';
import textmate, { type IGrammar } from 'vscode-textmate';
import { beforeAll, expect, test } from 'vitest';
import { keywords } from '../../../compiler/syntax/tokens.js';
import { EVERY_CONSTRUCT } from '../../support/every-construct.js';

const GRAMMAR = readFileSync(new URL('../../../docs/editors/scribble.tmLanguage.json', import.meta.url), 'utf8');
let grammar: IGrammar;

beforeAll(async () => {
  await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve('vscode-oniguruma/release/onig.wasm')));
  const registry = new textmate.Registry({
    onigLib: Promise.resolve(oniguruma),
    loadGrammar: async () => JSON.parse(GRAMMAR),
  });
  grammar = (await registry.loadGrammar('source.scribble'))!;
});

function scopeOf(line: string, word: string) {
  const at = line.lastIndexOf(word);
  return grammar
    .tokenizeLine(line, null)
    .tokens.find(({ endIndex }) => endIndex > at)!
    .scopes.at(-1);
}

test.each([
  ['aux global protocol Quote(role A)', 'global', 'storage.type'],
  ['aux global protocol Quote(role A)', 'Quote', 'entity.name.function'],
  ['try { m() from A to B; }', 'try', 'keyword.control'],
  ['try() from A to B;', 'try', 'entity.name.tag.label'],
  ['loop from A to B;', 'loop', 'entity.name.tag.label'],
  ['} handle (W) {', 'handle', 'keyword.control'],
  ['handle(W) from A to B;', 'handle', 'entity.name.tag.label'],
  ['} exit (int);', 'exit', 'keyword.control'],
  ['m() from Käufer to B;', 'ufer', 'entity.name.type.role'],
  ['[@A: x < 5min] m() from A to B;', '5min', 'constant.numeric'],
  ['m(s: string) from A to B @{ s != "}" && size(s) > 0 };', 'size', 'support.function'],
  ['rec X [left<A>: int = 3] {', 'left', 'variable.parameter'],
  ['rec X [left<A>: int = 3] {', 'A', 'entity.name.type.role'],
  ['rec X [left<A>: int = 3] {', 'int', 'support.type'],
  ['rec X [n: int{n >= 0} = 3] {', '>=', 'keyword.operator'],
  ['continue X [left - 1];', '1', 'constant.numeric'],
  ['m(s: string{len(s) > 0}) from A to B;', 'len', 'support.function'],
  ['m(s: string{len(s) > 0}) from A to B;', 'B', 'entity.name.type.role'],
  ['(* a (* b *) c *)', 'c', 'comment.block'],
])('in %s, %s is %s', (line, word, scope) => {
  expect(scopeOf(line, word)).toBe(`${scope}.scribble`);
});

test('no construct runs on past its line', () => {
  for (const line of EVERY_CONSTRUCT.join('').split('\n'))
    expect(grammar.tokenizeLine(line, null).ruleStack.depth, line).toBe(1);
});

test('the grammar knows every keyword of the parser', () => {
  expect([...keywords.keys()].filter((word) => !new RegExp(`(\\b|\\\\[bs]\\+?)${word}\\b`).test(GRAMMAR))).toEqual([]);
});
