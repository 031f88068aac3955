import type { IToken } from 'chevrotain';
import type { Diagnostics } from '../diagnostics.js';
import { rangeOf } from './lexer.js';
import type { Source } from './source.js';
import * as t from './tokens.js';

/** How to recognise a construct, what it is called, and what to write in its place. */
type Construct = readonly [pattern: RegExp, name: string, help: string];

const KEEP_VALUE =
  'declare a loop variable, as in `rec X [n: int = 0] { … continue X [n + 1]; }`, or send the value as a payload';
const CALL = 'write `do P(A, B);`, or `do P(A, new B);` to start a session with new roles';
const PAR = 'write `par { … } and { … }`';

// prettier-ignore
const CONSTRUCTS: readonly Construct[] = [
  [/^wrap \S+ to /, "scribble-java's `wrap`", 'remove it, and secure the connection in the transport'],
  [/ instantiates /, "early Scribble's `instantiates`", 'give the protocol a body that calls the other with `do`'],
  [/^package /, "early Scribble's `package`", 'write `module a.b.C;`'],
  [/^from .* import /, "early Scribble's `from … import`", 'write `import a.b.D;` and use `D.Name`'],
  [/^parallel (at \S+ )?\{/, "early Scribble's `parallel`", PAR],
  [/^unordered \{/, "early Scribble's `unordered`", PAR],
  [/^repeat (at \S+ )?\{/, "early Scribble's `repeat`", 'write `rec X { choice at A { … continue X; } or { … } }`'],
  [/^run (?!from |to )[^\s(]+ \(/, "early Scribble's `run`", CALL],
  [/^choice from /, "early Scribble's `choice from`", 'write `choice at A { yes() from A to B; } or { no() from A to B; }`'],
  [/^nested protocol /, "nuscr's `nested protocol`", 'write `aux global protocol` at the top level, and start it with `do P(A, new B);`'],
  [/^\S+ calls /, "nuscr's `calls`", 'write `do P(A, new B);`'],
  [/^\S+ initiates /, "Session Erlang's `initiates`", `${CALL}; \`try { … } handle (B) { … }\` handles a crash`],
  [/\bprotocol .* ; new role /, "nuscr's `new role`", 'declare a plain role, and start the protocol with `do P(A, new B);`'],
  [/^(rec|continue) \S+ </, 'a list of recursion variables in angle brackets', KEEP_VALUE],
  [/^[^@]*[(,[{] \w+ ' /, "nuscr's prime in a name", 'write `x2` in place of `x\'`'],
  [/[(,] (reliable|safe) role /, "Teatrino's `reliable role`", 'write `robust role`'],
  [/[(,] transient role /, 'a `transient role`', 'declare a plain role, and let it join with `A introduces B;`'],
  [/^continue \S+ within /, 'a time limit on `continue`, with `within`', 'write `continue X;`, and time a message of the loop, as in `m() from A to B within 5s;`'],
  [/^continue \S+ with /, 'a `continue … with` that extends a loop', 'write `do P(A, new B);` and then `continue X;`'],
  [/^((rec|continue) \S+ |do [^;{]* |[^;{]*\bprotocol [^;{]* \) )@(\{\}| ') /, 'an annotation on a protocol, loop or call, as for state variables', `only a message can have an assertion; ${KEEP_VALUE}`],
  [/^[^{]*@ ' /, 'an assertion in single quotes', 'write `@{ x > 0 }` before the semicolon of the message, or `@"x > 0"` after it'],
  [/^\S+ (\[ [^\]]* \] )?(- >|→) /, 'the arrow notation `A -> B: label`', 'write `label() from A to B;`'],
  [/^foreach [^\s[(]+ \[/, "Scribble-Go's `foreach W[i:1,N]`", 'write `foreach[i:1..N] { … }`, and `W[i]` inside it'],
  [/^foreach \(/, "Pabble's `foreach (i:1..N)`", 'write `foreach[i:1..N] { … }`'],
  [/(^(foreach|par|choice)|\b(from|to|at|role) [^\s;]+( , \S+)*) \[ [^\][;@(]+ , /, 'a range with a comma, as in `W[1,N]`', 'write `W[1..N]`'],
  [/[(,] group [^\s,)]+ /, "Pabble's `group`", 'declare a family, as in `role W[1..N]`, or list the roles in each message'],
  [/^(mixed|choice) \{/, 'a mixed choice, which no one role makes', 'write `choice at A { … } or { … }` if A decides, `race at A { … } or { … }` if whichever comes first wins, or `interruptible { … } with { cancel() by B; }` if B may cut in'],
];

// prettier-ignore
const OPERATORS: readonly Construct[] = [
  [/^< \S+ : = |^\S+ \[ \S+ : |^< [^>]* > $/, 'a list of state variables', KEEP_VALUE],
  [/ < > /, 'the operator `<>`', 'write `!=`'],
  [/ (==?|-) > /, 'an implication', 'write `!(a) || b` for "a implies b"'],
  [/(^| )(forall|exists) \w/, 'a quantifier', 'register a predicate, and call it, as in `allPositive(xs)`'],
];

/** The construct of another dialect that the tokens are, which did not parse. */
export function foreignConstruct(
  tokens: readonly IToken[],
  inAssertion: boolean,
): { name: string; help: string } | undefined {
  const text = `${tokens.map(shapeOf).join(' ')} `;
  const found = (inAssertion ? OPERATORS : CONSTRUCTS).find(([pattern]) => pattern.test(text));
  return found && { name: found[1], help: found[2] };
}

/** What stands inside quotes or an annotation must not be taken for a construct. */
export function shapeOf({ tokenType, image }: IToken): string {
  if (tokenType === t.Annotation) return '@{}';
  return /^["']/.test(image) ? image[0]! : image;
}

/** The pragmas of nuscr that ask for a check which is not made here, with what is done in its place. */
const PRAGMAS = new Map([
  ['ValidateRefinementSatisfiability', '`check --prove` finds each assertion that cannot be met'],
  ['ValidateRefinementProgress', '`check --prove` proves that a sender always has something to send'],
  ['ReceiverValidateRefinements', 'a receiver checks those parts of an assertion whose values it has seen'],
  ['GuardedUniqueness', 'give the branches of a choice different labels'],
]);

/** To this compiler `(*# … #*)` is a comment. */
export function checkPragmas(comments: readonly IToken[], source: Source, diagnostics: Diagnostics): void {
  for (const comment of comments.filter(({ image }) => image.startsWith('(*#'))) {
    for (const word of comment.image.split(/\W+/).filter((word) => PRAGMAS.has(word))) {
      const message = `nuscr's pragma ${word} is a comment here, and its check is not made`;
      const help = `remove it; ${PRAGMAS.get(word)}`;
      diagnostics.warning('ignored-pragma', source.span(rangeOf(comment)), message, { help });
    }
  }
}
