import { localPrototypeOf } from '../../monitor/realms.js';
import type { Holder } from '../core/reference.js';
import { copyData, isSameData, setField } from './plain.js';

type Referrer = Pick<Holder, 'refer'>;

const is = (value: unknown, { prototype }: { readonly prototype: object }): boolean =>
  typeof value === 'object' && value !== null && localPrototypeOf(value) === prototype;
const isFields = (value: unknown): value is Record<string, unknown> => is(value, Object);
const isMap = (value: unknown): value is Map<unknown, unknown> => is(value, Map);
const isSet = (value: unknown): value is Set<unknown> => is(value, Set);

/**
 * Makes the change from `before` to `after` in the state of a call that is waiting, and gives that state. It works in
 * place where it can, because the call may have parts of its state in variables.
 */
export function patch(state: unknown, before: unknown, after: unknown, holder: Referrer): unknown {
  if (isSameData(before, after)) return state;
  if (Array.isArray(state) && Array.isArray(before) && Array.isArray(after)) patchList(state, before, after, holder);
  else if (isMap(state) && isMap(before) && isMap(after)) patchMap(state, before, after, holder);
  else if (isSet(state) && isSet(after)) patchSet(state, after, holder);
  else if (isFields(state) && isFields(before) && isFields(after)) patchFields(state, before, after, holder);
  else return copyData(after, holder);
  return state;
}

function patchList(list: unknown[], before: unknown[], after: unknown[], holder: Referrer): void {
  const shorter = Math.min(before.length, after.length);
  if (list.length !== before.length) return mergeLists(list, before, after, holder);
  // Items that were only moved by an insertion or a removal stay the same objects.
  let tail = 0;
  while (tail < shorter && isSameData(before.at(-1 - tail), after.at(-1 - tail))) tail++;
  const common = shorter - tail;
  const rest = list.splice(common).slice(before.length - shorter);
  for (let index = 0; index < common; index++) list[index] = patch(list[index], before[index], after[index], holder);
  for (const item of after.slice(common, after.length - tail)) list.push(copyData(item, holder));
  for (const item of rest) list.push(item);
}

/** The waiting call has changed the list too, after a wait of its own. Additions at the end fit, and else the later wins. */
function mergeLists(list: unknown[], before: unknown[], after: unknown[], holder: Referrer): void {
  const hasOnlyGrown = isSameData(before, after.slice(0, before.length));
  if (!hasOnlyGrown) list.length = 0;
  for (const item of after.slice(hasOnlyGrown ? before.length : 0)) list.push(copyData(item, holder));
}

type Entries = Map<unknown, unknown>;

function patchMap(map: Entries, before: Entries, after: Entries, holder: Referrer): void {
  // The holder has one reference for each actor, so that such keys can be looked up.
  const [earlier, later] = [copyData(before, holder), copyData(after, holder)];
  const own = new Map(map);
  map.clear();
  for (const [key, value] of later)
    map.set(key, own.has(key) && earlier.has(key) ? patch(own.get(key), earlier.get(key), value, holder) : value);
}

function patchSet(set: Set<unknown>, after: Set<unknown>, holder: Referrer): void {
  set.clear();
  for (const member of after) set.add(copyData(member, holder));
}

type Fields = Record<string, unknown>;

function patchFields(fields: Fields, before: Fields, after: Fields, holder: Referrer): void {
  for (const key in before) if (!Object.hasOwn(after, key)) delete fields[key];
  for (const key in after) {
    const isKept = Object.hasOwn(before, key) && Object.hasOwn(fields, key);
    const value = isKept ? patch(fields[key], before[key], after[key], holder) : copyData(after[key], holder);
    setField(fields, key, value);
  }
}
