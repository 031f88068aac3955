import { nearest } from '../suggest.js';
import type * as ast from '../syntax/ast.js';
import { signaturesOf, walk } from '../syntax/walk.js';
import type { Module } from './module.js';

const KEY = /^([\p{L}\p{N}_.-]+)\s*:\s*/u;
/** Longer text is prose, and no slip. */
const MOST_WORDS = 5;

/** Text for a policy starts with `key:`, or is plain words of which none is a payload. All else must be a condition. */
export function isAssertion(text: string, module: Module): boolean {
  if (KEY.test(text)) return false;
  if (/[^\p{L}\p{M}\p{N}\s_.,/-]/u.test(text) || /^(not|true|false)\b/.test(text)) return true;
  return wordsOf(text).some((word) => payloadNamesIn(module).has(word));
}

/** Warns of text for a policy that looks like an assertion with a slip in it. */
export function checkPolicyText(annotation: ast.Annotation, module: Module): void {
  const meant = assertionMeant(annotation.text.trim(), payloadNamesIn(module));
  if (meant === undefined) return;
  const help = `did you mean \`${meant}\`? If it is for a policy, start it with a key that names no payload, as in \`policy: …\``;
  module.warning('unchecked-annotation', annotation, 'this is taken as text for a policy, and asserts nothing', help);
}

function assertionMeant(text: string, payloads: ReadonlySet<string>): string | undefined {
  const key = KEY.exec(text);
  if (key) {
    const value = text.slice(key[0].length);
    const isLiteral = /^(true|false|null|-?[\d.]+|"[^"]*")$/.test(value);
    return isLiteral && payloads.has(key[1]!) ? `${key[1]} == ${value}` : undefined;
  }
  const words = wordsOf(text);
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
        for (const { payload = [] } of signaturesOf(statement))
          for (const { name } of payload) if (name) found.add(name.text);
      });
    }
  }
  return found;
}
