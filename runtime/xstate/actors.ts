// The tree of actors behind one role, and the parts of XState's actor system that its typings leave out.
import {
  fromPromise,
  isMachineSnapshot,
  type AnyActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyEventObject,
  type AnyMachineSnapshot,
  type Snapshot,
} from 'xstate';

/** These are the same in every version that the package claims, and the tests run on the oldest and the newest. */
export type System = AnyActor['system'] & {
  /** Gives the `sessionId` of a new actor, which is also its `id` by default. */
  _bookId(): string;
  /** Called when an actor starts, just before its logic does. */
  _register(sessionId: string, actor: AnyActor): string;
  _unregister(actor: AnyActorRef): void;
  _set(systemId: string, actor: AnyActorRef): void;
  /** Every event between actors passes here. `ref.send` gives no source. */
  _relay(source: AnyActorRef | undefined, target: AnyActorRef, event: AnyEventObject): void;
};

/** `stop` is only for an actor that has no parent. This does nothing to one that has stopped. */
export const stopActor = (actor: AnyActor): void => (actor as unknown as { _stop(): void })._stop();

export const systemOf = (actor: AnyActorRef): System => actor.system as System;

export const snapshotOf = (actor: AnyActorRef): Snapshot<unknown> => actor.getSnapshot() as Snapshot<unknown>;

export const isActive = (actor: AnyActorRef): boolean => snapshotOf(actor).status === 'active';

export function machineStateOf(actor: AnyActorRef): AnyMachineSnapshot | undefined {
  const snapshot: unknown = actor.getSnapshot();
  return isMachineSnapshot(snapshot) ? snapshot : undefined;
}

export function childrenOf(actor: AnyActorRef): [id: string, child: AnyActor][] {
  const children = (machineStateOf(actor)?.children ?? {}) as Record<string, AnyActor | undefined>;
  return Object.entries(children).filter((entry): entry is [string, AnyActor] => entry[1] !== undefined);
}

/** An actor and all below it, parents first. A restored tree gives the same order. */
export function treeOf(root: AnyActor): AnyActor[] {
  return [root, ...childrenOf(root).flatMap(([, child]) => treeOf(child))];
}

/** XState does not mark the logic that `fromPromise` makes, but all of it starts with the same code. */
const START_OF_PROMISE = String((fromPromise(() => Promise.resolve()) as { start?: unknown }).start);

export const isPromiseLogic = (logic: AnyActorLogic): boolean =>
  String((logic as { start?: unknown }).start) === START_OF_PROMISE;

/** The same logic with some other methods. A machine is an instance of a class, so it cannot be spread. */
export const overriding = (logic: AnyActorLogic, methods: Partial<AnyActorLogic>): AnyActorLogic =>
  Object.assign(Object.create(logic) as AnyActorLogic, methods);
