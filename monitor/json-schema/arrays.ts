import { all, sizeCheck, type Check, type Compile } from './check.js';
import { uniqueCheck } from './equality.js';
import type { Keywords } from './schema.js';

type List = readonly unknown[];

export function arrayCheck(schema: Keywords, compile: Compile): Check<List> {
  const { minItems, maxItems, prefixItems = [], items, contains, uniqueItems } = schema;
  const most = Math.min(maxItems ?? Infinity, items === false ? prefixItems.length : Infinity);
  return all<List>([
    sizeCheck((list) => list.length, 'items', minItems, most),
    (prefixItems.length > 0 || items !== undefined) &&
      itemsCheck(prefixItems.map(compile), items === undefined ? undefined : compile(items)),
    contains !== undefined && containsCheck(compile(contains), schema),
    uniqueItems && uniqueCheck,
  ]);
}

function itemsCheck(first: readonly Check[], rest: Check | undefined): Check<List> {
  return (list, evaluated) => {
    const end = rest ? list.length : Math.min(list.length, first.length);
    for (let key = 0; key < end; key++) {
      const inner = (key < first.length ? first[key]! : rest!)(list[key]);
      if (inner) return { key, inner };
      evaluated?.add(key);
    }
    return undefined;
  };
}

function containsCheck(check: Check, { minContains = 1, maxContains = Infinity }: Keywords): Check<List> {
  const atMost = maxContains === Infinity ? '' : ` and no more than ${maxContains}`;
  const mismatch = { message: `must contain at least ${minContains}${atMost} valid item(s)` };
  return (list, evaluated) => {
    let count = 0;
    for (let index = 0; index < list.length; index++) {
      if (check(list[index])) continue;
      count++;
      evaluated?.add(index);
    }
    return count >= minContains && count <= maxContains ? undefined : mismatch;
  };
}
