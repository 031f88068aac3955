import type { Page } from './store.js';

/** Compares as UTF-8 bytes do. JavaScript's own order differs: it puts a surrogate pair before U+E000. */
export function compareText(a: string, b: string): number {
  let index = 0;
  while (index < a.length && a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

/** For a sorted list: how many items there are before the first of which it no longer holds. */
export function countWhile<Item>(items: readonly Item[], holds: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(items[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function pageOf(keys: Iterable<string>, { after, limit }: Page): string[] {
  const following = [...keys].filter((key) => after === undefined || compareText(key, after) > 0);
  return following.sort(compareText).slice(0, limit);
}
