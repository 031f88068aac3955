import { nearest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import { loopVariablesOf, signaturesOf, walk } from '../syntax/walk.js';
import type { Module } from './module.js';

const KEY = /^([\p{L}\p{N}_.-]+)\s*:\s*/u;
const CONDITION_KEY = /^(assert(ion)?|guard|constraint|invariant|(pre|post)-?condition|requires|ensures)$/i;
const TIME_KEY = /^(deadline|timeout|within)$/i;
/** Longer text is prose, and no slip. */
const MOST_WORDS = 5;

/** Text for a policy starts with `key:`, or is plain words of which none is a payload. All else must be a condition. */
export function isAssertion(text: string, module: Module): boolean {
  if (KEY.test(text)) return false;
  if (/[^\p{L}\p{M}\p{N}\s_.,/-]/u.test(text) || /^(not|true|false)\b/.test(text)) return true;
  return wordsOf(text).some((word) => payloadNamesIn(module).has(word));
}

/** Warns of text for a policy that looks like an assertion with a slip in it, or is a constraint in another dialect. */
export function checkPolicyText(annotation: ast.Annotation, module: Module): void {
  const text = annotation.text.trim();
  const payloads = payloadNamesIn(module);
  const meant = assertionMeant(text, payloads);
  const advice = meant === undefined ? foreignConstraint(text, payloads) : `did you mean \`${meant}\`?`;
  if (advice === undefined) return;
  const help = `${advice} If it is for a policy, start it with a key that names no payload, as in \`policy: …\``;
  module.warning('unchecked-annotation', annotation, 'this is taken as text for a policy, and asserts nothing', help);
}

export function warnOfMisplaced(annotation: ast.Annotation, module: Module): void {
  const message = 'this annotation applies to the next message, and not to the statement that it follows';
  const help = 'only a message can have one: put it before the semicolon of the message that it is about';
  module.warning('misplaced-annotation', annotation, message, help);
}

/** What to write for text that another dialect enforces. */
function foreignConstraint(text: string, payloads: ReadonlySet<string>): string | undefined {
  const [prefix, key = ''] = KEY.exec(text) ?? [''];
  const value = text.slice(prefix.length);
  if (CONDITION_KEY.test(key)) return `for an assertion, leave out \`${key}:\`, as in \`@{ x > 0 }\`.`;
  if (TIME_KEY.test(key) && /^\d/.test(value)) return 'for a time limit, write `within 5s` after the receiver.';
  if (key && value.startsWith('=')) return 'for state variables, write `rec X [n: int = 0] { … continue X [n + 1]; }`.';
  if (payloads.has(key) && /[<>=≤≥≠]/.test(value))
    return 'for an assertion, write only the condition, as in `@{ x > 0 }`.';
  return undefined;
}

function assertionMeant(text: string, payloads: ReadonlySet<string>): string | undefined {
  const key = KEY.exec(text);
  if (key) {
    const value = text.slice(key[0].length);
    const isLiteral = /^(true|false|null|-?[\d.]+|"[^"]*")$/.test(value);
    return isLiteral && payloads.has(key[1]!) ? `${key[1]} == ${value}` : undefined;
  }
  const words = wordsOf(text);
  if (words.every((word) => /^(true|false|not|and|or)$/i.test(word)) && /true|false/i.test(text))
    return text.toLowerCase();
  return words.length > MOST_WORDS ? undefined : words.map((word) => nearest(word, payloads)).find(Boolean);
}

const wordsOf = (text: string): string[] => text.normalize().split(/[\s.,/-]+/);

const payloadNames = new WeakMap<Module, Set<string>>();

function payloadNamesIn(module: Module): Set<string> {
  if (payloadNames.has(module)) return payloadNames.get(module)!;
  const found = new Set<string>();
  payloadNames.set(module, found);
  for (const owner of new Set([module, ...module.imports.values()])) {
    for (const declaration of owner?.tree.declarations ?? []) {
      if (declaration.kind !== 'protocol') continue;
      walk(declaration.body, (statement) => {
        for (const { name } of loopVariablesOf(statement)) found.add(name.text);
        for (const { payload = [] } of signaturesOf(statement))
          for (const { name } of payload) if (name) found.add(name.text);
      });
    }
  }
  return found;
}
