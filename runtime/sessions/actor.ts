import { Played, type Actor, type Engagement } from '../roles/behaviour.js';

export class LocalActor<State = unknown> implements Actor<State> {
  readonly held: Set<Engagement> = new Set();
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(
    readonly name: string,
    public state: State,
  ) {}

  play<Style>(behaviour: Style): Played<Style> {
    return new Played(this, behaviour);
  }

  run<Value>(task: () => Value | Promise<Value>): Promise<Value> {
    const turn = this.#lastTurn.then(task);
    this.#lastTurn = turn.then(ignore, ignore);
    return turn;
  }

  /** Gives a function that ends the engagement. */
  engage(engagement: Engagement): () => void {
    this.held.add(engagement);
    return () => void this.held.delete(engagement);
  }

  engagements({ session, protocol, role }: Parameters<Actor['engagements']>[0] = {}): Engagement[] {
    return [...this.held].filter(
      (held) =>
        (session ?? held.session) === held.session &&
        (protocol ?? held.protocol) === held.protocol &&
        (role ?? held.role) === held.role,
    );
  }
}

const ignore = (): void => {};
