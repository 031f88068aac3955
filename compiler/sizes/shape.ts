// The types of a stub are made from a few sizes. Each further size is held to them, so that they never lie.
import type { Role } from '../../monitor/format/machine.js';
import type { CompiledProtocol } from '../../monitor/format/protocol.js';
import { familyOf } from '../../monitor/format/rounds.js';
import { ensure } from '../collections.js';
import { fold, type Folded } from '../emit/stubs/fold.js';

/** The states that a stub has for a role or a family. They refer to each other by their places. */
export interface Shape {
  readonly starts: readonly number[];
  readonly states: readonly { readonly due: string; readonly arcs: Readonly<Record<string, readonly number[]>> }[];
}

/** For the protocol and then each subprotocol, by the name of the role or family. */
export type Shapes = readonly Readonly<Record<string, Shape>>[];

/** Describes a step for which the stub has no type, if there is one. */
export function misfitIn(compiled: CompiledProtocol, shapes: Shapes): string | undefined {
  for (const [index, { name, roles }] of [compiled, ...compiled.subprotocols].entries()) {
    for (const [at, role] of roles.entries()) {
      const before = roles[at - 1];
      if (role.family && role.family.name === before?.family?.name && isAlike(role.regions, before.regions)) continue;
      const state = untypedState(role, shapes[index]![familyOf(role.name)]!);
      if (state) return `${role.name} in ${name} comes to \`${state.due}\` in a way that the stub has no type for`;
    }
  }
  return undefined;
}

/** What may differ between the members of a family without changing their types. */
const UNTYPED = new Set(['interactions', 'lane', 'roles', 'assertion', 'timing']);

/** Most members have the machine of the one before, and comparing the two is far quicker than a walk. */
function isAlike(one: unknown, other: unknown, key?: string): boolean {
  if (one === other) return true;
  if (key === 'peer') return familyOf(one as string) === familyOf(other as string);
  if (typeof one !== 'object' || typeof other !== 'object' || !one || !other) return false;
  const keys = Object.keys(one);
  if (keys.length !== Object.keys(other).length) return false;
  return keys.every((key) => UNTYPED.has(key) || isAlike(Reflect.get(one, key), Reflect.get(other, key), key));
}

/** Walks the machine and the types side by side. */
function untypedState(role: Role, { starts, states }: Shape): Folded | undefined {
  const seen = new Map<Folded, number[]>();
  const pending: [Folded, readonly number[]][] = [[fold(role, () => 0), starts]];
  for (const [state, union] of pending) {
    const place = union.find((place) => states[place]!.due === state.due);
    if (place === undefined) return state;
    const places = ensure(seen, state, () => []);
    if (places.includes(place)) continue;
    places.push(place);

    const { arcs } = states[place]!;
    let branchesFit = state.state.kind !== 'parallel';
    for (const [key, { move, targets }] of state.arcs) {
      const isBranch = move.kind === 'branch' || move.kind === 'any-branch';
      // A stub has one of the two ways into a `par`, and a round is only a short way to take several steps.
      if (!arcs[key] && !isBranch && move.kind !== 'round') return state;
      if (!arcs[key]) continue;
      branchesFit ||= isBranch;
      for (const target of targets) pending.push([target, arcs[key]]);
    }
    if (!branchesFit) return state;
  }
  return undefined;
}
