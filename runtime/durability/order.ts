import type { Page } from './store.js';

/** Compares as UTF-8 bytes do. JavaScript's own order differs: it puts a surrogate pair before U+E000. */
export function compareText(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

export function pageOf(keys: Iterable<string>, { after, limit }: Page): string[] {
  const following = [...keys].filter((key) => after === undefined || compareText(key, after) > 0);
  return following.sort(compareText).slice(0, limit);
}
