// Actor references and errors are not data, so they are replaced in whatever is saved, recorded or shown.
import { Actor, createActor, fromCallback, type AnyActorRef } from 'xstate';
import { isError, localPrototypeOf } from '../../monitor/realms.js';
import type { RoleState } from '../roles/role-state.js';
import { opaque, roleOf, type PeerRefs } from './peers.js';

/** Copies plain data, with what `replace` gives in the place of an object. Instances of classes pass as they are. */
function mapObjects(value: unknown, replace: (part: object) => unknown, seen = new Map<object, unknown>()): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (seen.has(value)) return seen.get(value);
  const inner = (part: unknown): unknown => mapObjects(part, replace, seen);
  const note = <Copy>(copy: Copy): Copy => (seen.set(value, copy), copy);
  const replaced = replace(value);
  if (replaced !== undefined) return note(replaced);

  const prototype = localPrototypeOf(value);
  if (prototype === Map.prototype) {
    const map = note(new Map());
    for (const [key, item] of value as Map<unknown, unknown>) map.set(mapKey(key, inner, replace), inner(item));
    return map;
  }
  if (prototype === Set.prototype) {
    const set = note(new Set());
    for (const member of value as Set<unknown>) set.add(mapKey(member, inner, replace));
    return set;
  }
  if (prototype !== Array.prototype && prototype !== Object.prototype && prototype !== null) return value;
  const fields = note(Array.isArray(value) ? value.slice() : { ...value }) as Record<string, unknown>;
  for (const key of Object.keys(fields)) fields[key] = inner(fields[key]);
  return prototype ? fields : Object.setPrototypeOf(fields, null);
}

/** A key is found by identity, so one that is frozen stays itself. */
const mapKey = (key: unknown, inner: (part: unknown) => unknown, replace: (part: object) => unknown): unknown =>
  Object(key) === key && Object.isFrozen(key) ? (replace(key as object) ?? key) : inner(key);

const isRef = (value: object): value is AnyActorRef => value instanceof Actor || roleOf(value) !== undefined;

export function holdsRefs(value: unknown): boolean {
  let found = false;
  mapObjects(value, (part) => (isRef(part) ? (found = true) : undefined));
  return found;
}

/**
 * For a role's result, which may have to leave the process. Its references still work, and have no fields to encode.
 * An error that no store could hold becomes its fields.
 */
export function asResult(value: unknown, runner: RoleState): unknown {
  if (!holdsRefs(value) && runner.canKeep(value)) return value;
  return mapObjects(value, (part) => {
    if (isRef(part)) return part instanceof Actor ? opaque(part) : part;
    return isError(part) && !runner.canKeep(part) ? fieldsOf(part) : undefined;
  });
}

/** For those outside the session. */
export const forDisplay = (value: unknown): unknown =>
  mapObjects(value, (part) => (isRef(part) ? { id: part.id } : isError(part) ? fieldsOf(part) : undefined));

function fieldsOf(error: Error): Record<string, unknown> {
  const simple = Object.entries(error).filter(([, field]) => Object(field) !== field);
  return { ...Object.fromEntries(simple), name: error.name, message: error.message };
}

const MARK = 'scribble-ts:ref';

type Mark =
  | { readonly peer: string }
  | { readonly me: true }
  /** Its index in the tree. An actor that has left the tree has none. */
  | { readonly actor: number | undefined; readonly id: string }
  | { readonly error: Record<string, unknown> };

const stoppedActor = (id: string): AnyActorRef =>
  createActor(
    fromCallback(() => {}),
    { id },
  )
    .start()
    .stop();

/** Turns the references in a value into data, and back. */
export class References {
  #indexes: Map<AnyActorRef, number> | undefined;

  constructor(
    readonly runner: RoleState,
    readonly peers: PeerRefs,
    readonly tree: readonly AnyActorRef[],
  ) {}

  indexOf(actor: AnyActorRef): number | undefined {
    return (this.#indexes ??= new Map(this.tree.map((member, index) => [member, index]))).get(actor);
  }

  encode(value: unknown): unknown {
    return mapObjects(value, (part) => {
      const mark = this.#markFor(part);
      // A reference that is none of the role's own must not be taken apart.
      return mark ? { [MARK]: mark } : isRef(part) ? part : undefined;
    });
  }

  #markFor(part: object): Mark | undefined {
    if (part === this.runner.root) return { me: true };
    if (isError(part)) return this.runner.canKeep(part) ? undefined : { error: fieldsOf(part) };
    if (!isRef(part) || part.system !== this.tree[0]!.system) return undefined;
    const peer = roleOf(part);
    return peer === undefined ? { actor: this.indexOf(part), id: part.id } : { peer };
  }

  decode(value: unknown): unknown {
    return mapObjects(value, (part) => {
      if (isRef(part)) return part;
      const mark = (part as { [MARK]?: Mark })[MARK];
      if (!mark) return undefined;
      if ('peer' in mark) return this.peers[mark.peer];
      if ('me' in mark) return this.runner.root;
      if ('error' in mark) return Object.assign(new Error(), mark.error);
      return mark.actor === undefined ? stoppedActor(mark.id) : this.tree[mark.actor];
    });
  }
}
