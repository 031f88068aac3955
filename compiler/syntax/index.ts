import type { Diagnostics } from '../diagnostics.js';
import { withinLimits } from '../limits.js';
import { allowancesIn } from './allowances.js';
import type * as ast from './ast.js';
import { isUnclosed } from './delimited.js';
import { checkPragmas } from './dialects.js';
import { checkGrouping } from './grouping.js';
import { tokenize } from './lexer.js';
import { ModuleParser } from './module-parser.js';
import type { Range, Source } from './source.js';
import * as t from './tokens.js';

let shared: ModuleParser | undefined;

/** Reports every syntax error, and returns what could be read. */
export function parse(source: Source, diagnostics: Diagnostics): ast.Module {
  const module = withinLimits(diagnostics, () => {
    const { tokens, comments } = tokenize(source);
    const unclosed = [comments.at(-1), tokens.at(-1)].find(
      (token) => token && token.tokenType !== t.Stray && isUnclosed(token.image),
    );
    if (!unclosed) {
      const tree = run(source, tokens, diagnostics, (parser) => parser.file());
      for (const { code, range } of allowancesIn(tree, comments)) diagnostics.allow(code, source.span(range));
      checkPragmas(comments, source, diagnostics);
      checkGrouping(tree, { tokens, comments }, source, diagnostics);
      return tree;
    }

    const start = unclosed.startOffset;
    const close = { '/*': '*/', '(*': '*)', '@{': '}' }[unclosed.image.slice(0, 2)] ?? '"';
    const message = `this ${unclosed.tokenType === t.Comment ? 'comment' : 'annotation'} is never closed`;
    diagnostics.error('syntax-error', source.span({ start, end: start + 2 }), message, {
      help: `end it with \`${close}\``,
    });
    return undefined;
  });
  return module ?? { declarations: [], complete: false };
}

/** Reads the inside of an annotation as an expression. */
export function parseAssertion(source: Source, range: Range, diagnostics: Diagnostics): ast.Expression | undefined {
  return withinLimits(diagnostics, () =>
    run(source, tokenize(source, range).tokens, diagnostics, (parser) => parser.assertion()),
  );
}

function run<T>(
  source: Source,
  tokens: ModuleParser['input'],
  diagnostics: Diagnostics,
  rule: (parser: ModuleParser) => T,
): T {
  const parser = (shared ??= new ModuleParser());
  parser.begin(source, tokens, diagnostics);
  try {
    return rule(parser);
  } finally {
    // The parser outlives the call, and must not keep a large file's tokens alive.
    parser.input = [];
  }
}
