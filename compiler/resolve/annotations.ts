import { signaturesOf, walk } from '../syntax/walk.js';
import type { Module } from './module.js';

/** Text for a policy starts with `key:`, or is plain words of which none is a payload. All else must be a condition. */
export function isAssertion(text: string, module: Module): boolean {
  if (/^[\p{L}\p{N}_.-]+\s*:/u.test(text)) return false;
  if (/[^\p{L}\p{M}\p{N}\s_.,/-]/u.test(text) || /^(not|true|false)\b/.test(text)) return true;
  return text
    .normalize()
    .split(/[\s.,/-]+/)
    .some((word) => payloadNamesIn(module).has(word));
}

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
