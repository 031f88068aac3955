import fc from 'fast-check';
import { expect, test } from 'vitest';
import { analyse } from '../../compiler/analyse.js';
import { format } from '../../compiler/format/index.js';
import { completionsAt } from '../../compiler/lsp/completion.js';
import { hoverAt } from '../../compiler/lsp/hover.js';
import { renderDiagnostics } from '../../compiler/render.js';
import { EVERY_CONSTRUCT } from '../support/every-construct.js';

/** `FUZZ_RUNS=100000 FUZZ_SEED=2 npx vitest run fuzz` searches for longer. */
const settings = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.FUZZ_SEED ?? 9) };

const piecesOf = (text: string) => text.match(/\w+|\s+|[^]/g)!;
const linesOf = (text: string) => text.split(/(?<=\n)/);
const ODD = [
  '\0',
  '\ud800',
  '😀',
  '(*',
  '/*',
  '@{',
  '@"',
  '"',
  '\\',
  '\r',
  '0',
  '-1',
  '1e9',
  '1.5',
  '__proto__',
  'inf',
];

const edit = fc.record({
  kind: fc.constantFrom('drop', 'copy', 'swap', 'replace', 'replace word', 'odd', 'cut'),
  split: fc.constantFrom(piecesOf, linesOf),
  at: fc.noBias(fc.nat()),
  other: fc.noBias(fc.nat()),
});

const mutant = fc
  .tuple(fc.constantFrom(...EVERY_CONSTRUCT), fc.array(edit, { minLength: 1, maxLength: 3 }))
  .map(([sample, edits]) =>
    edits.reduce((text, { kind, split, at, other }) => {
      const parts = split(`${text} `);
      const places = [...parts.keys()].filter((place) => kind !== 'replace word' || /\w/.test(parts[place]!));
      const [here = 0, there = 0] = [at, other].map((number) => places[number % places.length]);
      if (kind === 'drop') parts.splice(here, 1);
      else if (kind === 'copy') parts.splice(here, 0, parts[there]!);
      else if (kind === 'swap') [parts[here], parts[there]] = [parts[there]!, parts[here]!];
      else if (kind === 'odd') parts[here] = ODD[other % ODD.length]!;
      else if (kind === 'cut') parts.length = here;
      else parts[here] = parts[there]!;
      return parts.join('');
    }, sample),
  );

test('a damaged file gets diagnostics that point into it, and no tool throws', () => {
  const property = fc.property(mutant, fc.noBias(fc.nat()), (text, cursor) => {
    const analysis = analyse(text);
    const lines = text.split(/\r\n?|\n/);
    for (const { line, column, message, help } of analysis.diagnostics) {
      expect(column).toBeLessThanOrEqual(lines[line - 1]!.length + 1);
      expect(`${message}\n${help}`).toMatch(/^(?![^]*(undefined|\[object|NaN|expected ,))[^]+\n.+/);
    }
    renderDiagnostics(analysis.diagnostics, analysis.sources);
    hoverAt(analysis, cursor % (text.length + 1));
    completionsAt(analysis.resolution.modules[0]!, cursor % (text.length + 1));

    const formatted = format(text, 'test.scr').text;
    if (formatted === undefined)
      return void expect(analysis.diagnostics.some(({ severity }) => severity === 'error')).toBe(true);
    expect(format(formatted, 'test.scr').text).toBe(formatted);
    const hashesOf = ({ protocols }: typeof analysis) => protocols.map(({ compiled }) => compiled.hash);
    expect(hashesOf(analyse(formatted))).toEqual(hashesOf(analysis));
  });
  fc.assert(property, { ...settings, endOnFailure: true });
});
