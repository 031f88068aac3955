import { tokenMatcher, type IToken } from 'chevrotain';
import { CompletionItemKind as Kind, type CompletionItem } from 'vscode-languageserver';
import { Diagnostics } from '../diagnostics.js';
import { withinLimits } from '../limits.js';
import type { Module } from '../resolve/module.js';
import { BUILT_IN_NAMES } from '../resolve/payload-types.js';
import type * as ast from '../syntax/ast.js';
import { endOf, tokenize } from '../syntax/lexer.js';
import * as t from '../syntax/tokens.js';
import { signaturesOf, walk } from '../syntax/walk.js';

const DECLARATIONS = [
  'global protocol',
  'aux global protocol',
  'explicit global protocol',
  'local protocol',
  'module',
  'import',
  'type',
  'sig',
  'const',
];
// prettier-ignore
const STATEMENTS = [
  'choice at', 'rec', 'continue', 'do', 'par', 'foreach', 'interruptible', 'connect', 'disconnect', 'checkpoint',
  'retained', 'unreliable', 'weak choice at', 'race at', 'try', 'loop',
];
const BEFORE_ROLE = new Set([
  'from',
  'to',
  'at',
  'by',
  'among',
  'introduces',
  'connect',
  'disconnect',
  'accept',
  'and',
]);

const items = (kind: Kind, labels: Iterable<string>): CompletionItem[] =>
  [...new Set(labels)].map((label) => ({ label, kind }));

/** The statement at the cursor is unfinished, so this reads its tokens, and the tree only for what is in scope. */
export function completionsAt(module: Module, offset: number): CompletionItem[] {
  const { tokens = [], comments = [] } = withinLimits(new Diagnostics(), () => tokenize(module.source)) ?? {};
  if (
    comments.some(
      (comment) => comment.startOffset < offset && offset < endOf(comment) + Number(comment.image.startsWith('//')),
    )
  )
    return [];
  const before = tokens.filter(
    (token) => endOf(token) < offset || (endOf(token) === offset && !tokenMatcher(token, t.Name)),
  );
  const words = currentStatement(before).map((token) => token.image);
  const protocol = module.tree.declarations
    .filter((declaration) => declaration.kind === 'protocol')
    .find(({ body }) => body.start < offset && (offset < body.end || module.source.text[body.end - 1] !== '}'));
  if (!protocol) {
    if (words.length === 0) return items(Kind.Keyword, DECLARATIONS);
    return words.includes('protocol') && ['(', ','].includes(words.at(-1)!)
      ? items(Kind.Keyword, ['role', 'robust role'])
      : [];
  }

  const scope = scopeAt(protocol, offset);
  const constants = items(Kind.Constant, module.constants.keys());
  if (tokens.some((token) => token.tokenType === t.Annotation && token.startOffset < offset && offset < endOf(token))) {
    return [...items(Kind.Variable, scope.payloads), ...constants, ...items(Kind.Function, ['size'])];
  }
  const roles = items(
    Kind.Class,
    protocol.roles.map(({ name, alias }) => (alias ?? name).text),
  );
  const parameters = (kind: ast.Parameter['kind']): string[] =>
    protocol.parameters.filter((entry) => entry.kind === kind).map(({ name }) => name.text);
  const declared = (owner: Module, kind: 'type' | 'sig'): string[] =>
    [...owner.types.values()].filter((entry) => entry.kind === kind).map(({ name }) => name.text);
  const callable = (owner: Module): Set<string> =>
    new Set([...owner.protocols.keys(), ...(protocol.self ? owner.locals.keys() : [])]);
  const inside = (open: string, close: string): boolean => words.lastIndexOf(open) > words.lastIndexOf(close);
  const [first, last] = [words[0], words.at(-1)];

  if (last === '.') {
    const owner = module.imports.get(
      /(?:[^\s.]+ \. )+$/
        .exec(`${words.join(' ')} `)?.[0]
        .replaceAll(' ', '')
        .slice(0, -1) ?? '',
    );
    if (!owner) return [];
    return first === 'do' && !words.includes('<')
      ? items(Kind.Function, callable(owner))
      : items(Kind.Struct, owner.types.keys());
  }
  if (inside('[', ']')) return last === '@' ? roles : constants;
  if (first === 'continue') return words.length === 1 ? items(Kind.Reference, scope.loops) : [];
  if (first === 'do' && words.length === 1) {
    const imported = [...module.imports].filter(([, owner]) => owner !== module).map(([name]) => name);
    return [...items(Kind.Function, callable(module)), ...items(Kind.Module, imported)];
  }
  if (inside('(', ')') || inside('<', '>')) {
    if (first === 'handle') return roles;
    if (first === 'do' && !inside('<', '>')) return [...roles, ...items(Kind.Keyword, ['new'])];
    return items(Kind.Struct, [...parameters('type-parameter'), ...declared(module, 'type'), ...BUILT_IN_NAMES]);
  }
  if (
    last === undefined ||
    last === 'retained' ||
    last === 'unreliable' ||
    (first === '[' && last === ']' && !words.includes('from'))
  ) {
    const messages = items(Kind.Event, [...parameters('sig-parameter'), ...declared(module, 'sig'), ...scope.labels]);
    const afterBlock = before.at(-1)?.tokenType === t.RightBrace ? ['or', 'and', 'with', 'handle', 'exit'] : [];
    return last === undefined ? [...items(Kind.Keyword, [...afterBlock, ...STATEMENTS]), ...messages] : messages;
  }
  if (BEFORE_ROLE.has(last) || last === ',') return roles;
  if (first === 'or' && last === 'or') return items(Kind.Keyword, ['after', 'default']);
  if (last === 'within' || last === 'after') return items(Kind.Constant, module.constants.keys());
  if (first === 'choice' || first === 'race') return items(Kind.Keyword, words.includes('at') ? [] : ['at']);
  if (first === 'disconnect') return items(Kind.Keyword, ['and']);
  if (words.includes('to')) return items(Kind.Keyword, words.includes('within') ? [] : ['within']);
  if (words.includes('from') || words.includes('connect')) return items(Kind.Keyword, ['to']);
  return items(Kind.Keyword, protocol.self ? ['to', 'from'] : ['from', 'connect', 'by']);
}

function currentStatement(tokens: readonly IToken[]): IToken[] {
  const ends = new Set([t.Semicolon, t.LeftBrace, t.RightBrace, t.Annotation]);
  return tokens.slice(tokens.findLastIndex((token) => ends.has(token.tokenType)) + 1);
}

function scopeAt(protocol: ast.Protocol, offset: number): Record<'loops' | 'labels' | 'payloads', string[]> {
  const scope = { loops: [] as string[], labels: [] as string[], payloads: [] as string[] };
  walk(protocol.body, (statement) => {
    const isLoop = statement.kind === 'rec' || statement.kind === 'loop';
    if (isLoop && statement.body.start < offset && offset <= statement.body.end) scope.loops.push(statement.name.text);
    for (const { name, payload, start } of signaturesOf(statement)) {
      if (name && payload) scope.labels.push(name.text);
      for (const item of start < offset ? (payload ?? []) : []) if (item.name) scope.payloads.push(item.name.text);
    }
  });
  return scope;
}
