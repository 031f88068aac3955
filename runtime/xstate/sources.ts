// Logic is code, so a snapshot says where in its parent's machine a child's logic is found.
import type { AnyActor, AnyActorLogic, AnyActorRef, AnyStateMachine, AnyStateNode } from 'xstate';

export type Source =
  /** What XState calls it: a name from `setup`, or one that it made up for an `invoke`. */
  | string
  /** Its index among the logic that the machine gives in place. */
  | { readonly inline: number }
  /** Only running an action would find it again, so no store can hold this. */
  | { readonly logic: AnyActorLogic };

const nodesOf = (node: AnyStateNode): AnyStateNode[] => [node, ...Object.values(node.states).flatMap(nodesOf)];

/** The logic of the children of one actor. `input` gives that actor's input, as far as any process can know it. */
export class Sources {
  #inline: unknown[] | undefined;

  constructor(
    readonly machine: AnyStateMachine,
    readonly self: AnyActorRef,
    readonly input: () => unknown,
  ) {}

  of({ src }: AnyActor): Source {
    if (typeof src === 'string') return src;
    const name = Object.keys(this.#named).find((key) => this.#named[key] === src);
    if (name !== undefined) return name;
    const inline = this.#listInline().indexOf(src);
    return inline < 0 ? { logic: src } : { inline };
  }

  find(source: Source): AnyActorLogic | undefined {
    if (typeof source === 'string') return this.#named[source] ?? this.#invoked(source);
    return 'logic' in source ? source.logic : (this.#listInline()[source.inline] as AnyActorLogic | undefined);
  }

  get #named(): Record<string, AnyActorLogic | undefined> {
    return this.machine.implementations.actors as Record<string, AnyActorLogic>;
  }

  #invoked(name: string): AnyActorLogic | undefined {
    for (const { invoke, config } of nodesOf(this.machine.root)) {
      const index = invoke.findIndex(({ src }) => src === name);
      const logic = [config.invoke].flat()[index]?.src;
      if (typeof logic === 'object') return logic;
    }
    return undefined;
  }

  #listInline(): unknown[] {
    return (this.#inline ??= [...this.#inActions(), ...this.#inContext()]);
  }

  #inActions(): unknown[] {
    const actions: unknown[] = nodesOf(this.machine.root).flatMap(({ entry, exit, transitions, always = [] }) => [
      ...entry,
      ...exit,
      ...[...[...transitions.values()].flat(), ...always].flatMap((transition) => transition.actions),
    ]);
    return [...actions, ...Object.values<unknown>(this.machine.implementations.actions)].flatMap((action) => {
      const { type, src } = Object(action) as { type?: string; src?: unknown };
      return type === 'xstate.spawnChild' ? [src] : [];
    });
  }

  /** What the function that makes the first context would spawn. */
  #inContext(): unknown[] {
    const { self } = this;
    const { context } = this.machine.config as { context?: (args: object) => unknown };
    const spawned = new Set<unknown>();
    try {
      if (typeof context === 'function')
        context({ self, input: this.input(), spawn: (logic: unknown) => (spawned.add(logic), self) });
    } catch {
      // It needs an input that is not at hand. What it has spawned so far is found all the same.
    }
    return [...spawned];
  }
}
