import { EOF, tokenMatcher, type IToken } from 'chevrotain';
import { nearest } from '../suggest.js';
import { foreignConstruct, shapeOf } from './dialects.js';
import * as t from './tokens.js';

export interface Explanation {
  readonly code: 'syntax-error' | 'unsupported-syntax';
  readonly token: IToken;
  readonly message: string;
  readonly help: string;
}

export interface Mistake {
  readonly place: 'declaration' | 'statement' | 'interrupt' | 'assertion';
  readonly local: boolean;
  /** The tokens from the start of the construct to a little past the one that does not fit. */
  readonly tokens: readonly IToken[];
  readonly found: IToken;
  readonly expected: string;
}

const PROTOCOL = 'global protocol Name(role A, role B) { … }';
const TYPE = 'type <json-schema> "Order" from "./order.json" as Order;';
const REPEAT = 'to repeat a block, write `rec X { … continue X; }`';
const LIMIT_VALUES =
  'a payload needs a type; limit its values with an assertion, as in `m(x: string) from A to B @{ x == "a" || x == "b" };`';
const STRAY_ANNOTATION =
  /^(@\{\} )+(\}|(choice|race) at |(rec|continue|do|disconnect) (?!from |to |\()|(par|interruptible|try) \{|(foreach|par|choice|race) \[)/;

const DECLARATIONS = new Map([
  ['module', 'module a.b.C;'],
  ['import', 'import a.b.D as E;'],
  ['type', TYPE],
  ['data', TYPE],
  ['sig', 'sig <language> "name" from "source" as M;'],
  ['const', 'const N = 4;'],
  ['local', 'local protocol Name at A(role A, role B) { … }'],
  ...['global', 'protocol', 'aux', 'explicit', 'timed'].map((word) => [word, PROTOCOL] as const),
]);

const STATEMENTS = new Map([
  ['choice', 'choice at A { … } or { … }'],
  ['weak', 'weak choice at A to B, C { … } or default { … }'],
  ['race', 'race at A { m() from B to A; … } or after 30s { … }'],
  ['rec', 'rec X { … continue X; }'],
  ['continue', 'continue X;'],
  ['do', 'do Name<m(T)>(A, B);'],
  ['connect', 'connect A to B;'],
  ['disconnect', 'disconnect A and B;'],
  ['par', 'par { … } and { … }'],
  ['foreach', 'foreach[i:1..N] { … }'],
  ['interruptible', 'interruptible { … } with { stop() by A; }'],
  ['try', 'try { … } handle (A) { … }'],
  ['loop', 'loop L(State) among A, B { … continue L; } exit (Result);'],
  ['checkpoint', 'checkpoint;'],
  ['spawn', 'spawn Child as Role;'],
]);

/** Puts a parser's complaint into words. */
export function explain(mistake: Mistake): Explanation {
  const { tokens, found, expected, place } = mistake;
  const first = tokens[0] ?? found;
  const foreign = foreignConstruct(tokens, place === 'assertion');
  if (foreign) {
    const message = `this is ${foreign.name}, which scribble-ts does not support`;
    return { code: 'unsupported-syntax', token: first, message, help: foreign.help };
  }
  const misplaced = place === 'statement' && explainStatement(first, `${tokens.map(shapeOf).join(' ')} `);
  if (misplaced) return { code: 'syntax-error', token: first, ...misplaced };

  const words = place === 'declaration' ? DECLARATIONS : STATEMENTS;
  const meant =
    place !== 'assertion' &&
    tokens.indexOf(found) <= 1 &&
    !words.has(first.image) &&
    nearest(first.image, words.keys());
  if (meant) {
    const message = `no ${place} begins with \`${first.image}\``;
    return { code: 'syntax-error', token: first, message, help: `did you mean \`${meant}\`?` };
  }
  const message = `expected ${expected}, but ${describe(found, place)}`;
  return { code: 'syntax-error', token: found, message, help: helpFor(mistake, first) };
}

function explainStatement(first: IToken, text: string): Pick<Explanation, 'message' | 'help'> | undefined {
  if (STRAY_ANNOTATION.test(text)) {
    const help =
      'only a message or an interrupt can have one; put it before the semicolon of the message that it is about';
    return { message: 'this annotation belongs to no message', help };
  }
  if (/^(or )?after [^;]*\{/.test(text) && !/ (from|to) /.test(text.split('{')[0]!))
    return { message: '`after` begins a branch of a `race`', help: `the form is \`${STATEMENTS.get('race')}\`` };
  if (text.startsWith('else {')) return { message: 'no statement begins with `else`', help: 'did you mean `or`?' };
  const loop = /^(loop( \S+)?|while( \S+| \( [^()]*\))?|forever|do) \{/.exec(text);
  if (loop) return { message: `\`${first.image} { … }\` is not a statement`, help: REPEAT };
  const owner = /^(or|and|with|handle) (\{|default|\([^()]*\) \{)/.exec(text)?.[1];
  if (owner) {
    const keyword = { or: 'choice', and: 'par', with: 'interruptible' }[owner] ?? 'try';
    return {
      message: `this \`${owner}\` does not follow a block of \`${keyword}\``,
      help: `check the braces before it; the form is \`${STATEMENTS.get(keyword)}\``,
    };
  }
  if (!/^\S+ \( [^()]*\b(new|as) /.test(text)) return undefined;
  return { message: 'a call needs `do`', help: `write \`do ${first.image}(…);\`` };
}

function describe(found: IToken, place: Mistake['place']): string {
  if (found.tokenType === EOF) return place === 'assertion' ? 'the assertion ends' : 'the file ends';
  if (found.tokenType === t.Annotation) return 'found an annotation';
  if (/^[\p{C}\p{Z}]/u.test(found.image)) {
    return `found the character U+${found.image.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;
  }
  return `found \`${found.image.length > 40 ? `${found.image.slice(0, 40)}…` : found.image}\``;
}

function helpFor({ place, local, found, expected, tokens }: Mistake, first: IToken): string {
  if (/^["']/.test(found.image)) {
    if (found.tokenType !== t.Text) return 'close the quotes on the same line';
    if (place === 'statement' && /^[(,:]$/.test(tokens[tokens.indexOf(found) - 1]?.image ?? '')) return LIMIT_VALUES;
    if (/a name|a role/.test(expected)) return 'write the name without quotes';
  }
  if (place === 'statement' && found.image === '|' && expected === '`,` or `)`') {
    return 'a payload has one type; give each case a label of its own in a `choice`, or declare a union with `type <json-schema>`';
  }
  if (/^[“”‘’]/.test(found.image)) return 'use straight quotes: "';
  if (found === first && found.tokenType === t.Semicolon) return 'remove it; a block takes no semicolon';
  if (expected === '`,` or `)`' && place !== 'declaration' && /^[<[]$/.test(found.image)) {
    return 'a payload type is a plain name; declare a list or a generic type with `type <json-schema>` or `type <typescript>`';
  }
  const wanted = [...expected.matchAll(/`(\w+)`/g)].map((match) => match[1]!);
  const meant = tokenMatcher(found, t.Name) && nearest(found.image, wanted);
  if (meant) return `did you mean \`${meant}\`?`;
  switch (place) {
    case 'assertion':
      return 'write a condition such as `x > 0 && size(s) <= 512`; text for a policy starts with a key, as in `@{ audit: high }`';
    case 'interrupt':
      return local ? 'the forms are `throws stop() to B;` and `catches stop() from B;`' : 'the form is `stop() by A;`';
    case 'declaration':
      if (first.tokenType === t.RightBrace) return 'this brace closes nothing; remove it, or add the `{` that it lacks';
      return `the form is \`${DECLARATIONS.get(first.image) ?? PROTOCOL}\``;
    case 'statement':
      if (/^(rec|continue)$/.test(first.image) && /^[[(]$/.test(tokens[2]?.image ?? ''))
        return 'the form is `rec X [n: int = 0] { … continue X [n + 1]; }`';
      if (/\(.* : \S+ \{[^}]*$/.test(tokens.slice(0, tokens.indexOf(found)).map(shapeOf).join(' ')))
        return 'a refinement reads `m(x: int{x > 0})`';
      if (first.image === 'choice' && found.image === 'after')
        return `only a race can run out of time: write \`${STATEMENTS.get('race')}\``;
      if (found.image === 'within' && tokens[tokens.indexOf(found) - 1]?.tokenType === t.Annotation)
        return 'put `within` before the annotation, as in `m(x: int) from A to B within 5s @{ x > 0 };`';
      if (tokens.some((token) => token.image === 'within')) {
        return 'the forms are `m() from A to B within 5s;` and `m() from A to B within [0;1] using x and resetting (x);`';
      }
      if (first.tokenType === t.LeftBracket) return 'the form is `[@A: 1 < x <= 5, reset(x)] m() from A to B;`';
      if (first.tokenType !== t.Word && STATEMENTS.has(first.image))
        return `the form is \`${STATEMENTS.get(first.image)}\``;
      return local
        ? 'a message reads `label(Type) to B;` or `label(Type) from B;`'
        : 'a message reads `label(Type) from A to B;`';
  }
}
