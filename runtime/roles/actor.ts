import { Played } from './behaviour.js';
import type { Session } from '../sessions/session.js';

/** A role that an actor holds in a session that is running. */
export interface Engagement {
  readonly session: string;
  readonly protocol: string;
  readonly role: string;
  /** Has the role's handler for this cue run, inside that session and in its turn. */
  cue(name: string, ...args: unknown[]): void;
}

export interface ActorOptions<State> {
  readonly name?: string;
  readonly state?: State;
}

/** One identity and one state behind roles in any number of sessions. Its handlers run one at a time. */
export interface Actor<State = unknown> {
  readonly name: string;
  /** Shared by all of the actor's sessions, and never rolled back. */
  state: State;
  /** The behaviour as this actor plays it, for the map of roles that starts a session. */
  play<Style>(behaviour: Style): Played<Style>;
  /** Runs a task in turn with the actor's handlers. A handler must not wait for this, since it holds the turn. */
  run<Value>(task: () => Value | Promise<Value>): Promise<Value>;
  /** The roles that the actor holds now, oldest first. */
  engagements(filter?: Partial<Pick<Engagement, 'session' | 'protocol' | 'role'>>): Engagement[];
}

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
  engage(session: Pick<Session, 'id' | 'protocol' | 'cue'>, role: string): () => void {
    const cue = (name: string, ...args: unknown[]): void => session.cue(role, name, ...args);
    const engagement = { session: session.id, protocol: session.protocol, role, cue };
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
