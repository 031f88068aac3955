import type { Session } from './session.js';

/**
 * What a line means for a session that was freed: it is wrong (`ended`), it is wrong unless it is a receive that was
 * assumed (`assumed`), or there is no telling (`closed`).
 */
export type Ending = 'ended' | 'assumed' | 'closed';

/**
 * Every open session, and the endings of at least the `capacity` that were heard of last. Nothing is ever deleted from a
 * map here: V8 keeps a map's outgrown tables until a full collection, and with them every session that they held.
 */
export class SessionTable {
  #young = new Map<string, Session | Ending>();
  #old = new Map<string, Session | Ending>();
  #room: number;
  /** It may also hold sessions that were freed since it was last read. */
  #open: Session[] = [];

  constructor(private readonly capacity: number) {
    this.#room = capacity;
  }

  get(id: string): Session | Ending | undefined {
    const young = this.#young.get(id);
    if (young !== undefined) return young;
    const old = this.#old.get(id);
    if (old !== undefined) this.#set(id, old);
    return old;
  }

  add(session: Session): void {
    this.#set(session.id, session);
    this.#open.push(session);
  }

  /** `session` is the open one with this id, if there is one. */
  free(id: string, session: Session | undefined, ending: Ending): void {
    if (session) session.isFreed = true;
    this.#set(id, ending);
  }

  /** Oldest first. */
  open(): readonly Session[] {
    return (this.#open = this.#open.filter(({ isFreed }) => !isFreed));
  }

  #set(id: string, value: Session | Ending): void {
    if (this.#young.size >= this.#room) {
      this.#old = this.#young;
      this.#young = new Map(this.open().map((session) => [session.id, session]));
      this.#room = 2 * this.#young.size + this.capacity;
    }
    this.#young.set(id, value);
  }
}
