import { readFileSync } from 'node:fs';
import { protocolOf } from '../../support/compile.js';

interface Case {
  name: string;
  interactions: [from: string, to: string][];
  rows: { role: string; at: number; resets: Record<string, number> }[];
}

export const CASES: Case[] = JSON.parse(readFileSync(new URL('tables.json', import.meta.url), 'utf8'));

/** `a: A>B` is short for a message. The roles are the capital letters, in their alphabetical order. */
export function sourceOf(body: string) {
  const text = body.replace(/(\w+): (\w+)>(\w+)/g, '$1() from $2 to $3');
  const roles = [...new Set(text.match(/\b[A-Z]\d?\b/g))].sort().map((role) => `role ${role}`);
  return `global protocol Test(${roles.join(', ')}) {\n${text}\n}`;
}

export const shorthand = (body: string) => protocolOf(sourceOf(body));

export const protocolFor = ({ interactions }: Case) =>
  shorthand(interactions.map(([from, to], index) => `m${index + 1}: ${from}>${to};`).join('\n'));
