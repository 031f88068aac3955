import {
  isMachineSnapshot,
  waitFor,
  type AnyActor,
  type AnyEventObject,
  type AnyStateNode,
  type Snapshot,
  type Subscription,
} from 'xstate';
import { isIncoming } from '../../monitor/machine.js';
import { copy } from '../core/copy.js';
import { warn } from '../core/platform.js';
import type { Message } from '../roles/messages.js';
import { Interrupted } from '../roles/messages.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import type { Occurrence } from '../roles/request.js';
import { eventMaker, stepFor, type Outgoing } from './events.js';
import type { Outbox } from './peers.js';

export interface Translation {
  /** Makes the actor's event from a message. By default the label is its `type`, and named values are its fields. */
  readonly toEvent?: (message: Message) => AnyEventObject;
  /** Gives nothing for an event that is not meant for the session. */
  readonly toMessage?: (event: AnyEventObject) => Outgoing | undefined;
  /** Ends the role when the actor is done, rather than with the role's last message. */
  readonly untilDone?: boolean;
}

const ALWAYS = { cues: 'always' } as const;

const movesOnByItself = ({ after, invoke }: AnyStateNode): boolean =>
  after.length > 0 || invoke.some(({ onDone }) => onDone);

/** Carries events between one actor and one endpoint, for one run of the role. */
export class Attachment {
  readonly #toEvent: (message: Message) => AnyEventObject;
  /** The actor's events in the order in which they leave. Each is matched to the protocol only when its turn comes. */
  #sending: Promise<void> = Promise.resolve();
  #unsent = 0;
  #failure: { error: unknown } | undefined;
  #fail: (error: unknown) => void = () => {};

  constructor(
    readonly me: RoleEndpoint,
    readonly actor: AnyActor,
    readonly outbox: Outbox,
    readonly options: Translation,
  ) {
    this.#toEvent = options.toEvent ?? eventMaker(me.runner.machine);
  }

  async run(): Promise<unknown> {
    const { actor, options } = this;
    let subscription: Subscription | undefined;
    const stopped = new Promise<void>((resolve, reject) => {
      this.#fail = reject;
      subscription = actor.subscribe({ complete: resolve, error: reject });
    });
    try {
      this.outbox.listen((event) => this.#send(event));
      actor.start();
      await Promise.race([stopped, this.#deliverAll().then(() => (options.untilDone ? stopped : undefined))]);
      await this.#sending;
      if (this.#failure) throw this.#failure.error;
      const { status, output, context } = actor.getSnapshot() as Snapshot<unknown> & { context?: unknown };
      return status === 'done' ? output : context;
    } finally {
      this.outbox.listen(() => {});
      subscription?.unsubscribe();
    }
  }

  async #deliverAll(): Promise<void> {
    for (;;) {
      await this.#sending;
      await this.#disconnect();
      this.#save();
      const occurrence = await this.me.next(ALWAYS);
      if (!occurrence) return;
      const event = this.#eventFor(occurrence);
      if ('label' in occurrence && !occurrence.interrupt) await this.#readyFor(event);
      this.me.assertOpen();
      this.actor.send(event);
    }
  }

  #eventFor(occurrence: NonNullable<Occurrence>): AnyEventObject {
    if ('label' in occurrence) return this.#toEvent(occurrence);
    if ('cue' in occurrence) return { ...(occurrence.args[0] as object | undefined), type: occurrence.cue };
    return 'crashed' in occurrence
      ? { type: 'scribble.crashed', roles: occurrence.crashed }
      : { type: 'scribble.confirmed' };
  }

  /** XState drops an event that the present state has no transition for, so a machine that is busy gets it later. */
  async #readyFor(event: AnyEventObject): Promise<void> {
    const { actor, me } = this;
    const isReady = (snapshot: unknown): boolean =>
      !isMachineSnapshot(snapshot) || snapshot.can(event) || !snapshot._nodes.some(movesOnByItself);
    if (!isReady(actor.getSnapshot())) await waitFor(actor, isReady, { signal: me.signal });
    const snapshot: unknown = actor.getSnapshot();
    if (!isMachineSnapshot(snapshot) || snapshot.can(event) || me.allowed().every(({ action }) => action === 'receive'))
      return;
    warn(
      `It is the turn of ${me.role}, but its machine ignores ${event.type} in the state ${JSON.stringify(snapshot.value)}.`,
    );
  }

  #send(event: AnyEventObject): void {
    const { me, options } = this;
    const send = async (): Promise<void> => {
      const given = options.toMessage?.(event);
      if (this.#failure || (options.toMessage && !given)) return;
      await me.act(...stepFor(me, event, given));
      await this.#disconnect();
    };
    const failed = (error: unknown): void => {
      if (error instanceof Interrupted && !me.isClosed) return this.actor.send(this.#eventFor(error.by));
      this.#failure ??= { error };
      this.#fail(error);
    };
    const sent = (): void => {
      // A request that is no longer waiting has taken a message which the actor has yet to see.
      if (--this.#unsent === 0 && me.requests.length > 0) this.#save();
    };
    this.#unsent++;
    this.#sending = this.#sending.then(send).catch(failed).then(sent);
  }

  /** A machine has no event for closing a connection, so where that is all the role can do, it is done for it. */
  async #disconnect(): Promise<void> {
    const { me } = this;
    for (let steps = me.allowed(); steps.length === 1 && steps[0]!.action === 'disconnect'; steps = me.allowed()) {
      await me.disconnect(steps[0]!.peer);
    }
  }

  /** Only while the actor waits for a message: XState does not restore the timer that may lead to its next send. */
  #save(): void {
    const { runner } = this.me;
    if (!runner.shouldSave || !runner.history || runner.unrecoverable || this.#unsent > 0 || this.me.isClosed) return;
    const owesStep = runner.monitor
      .active()
      .some(({ kind, edges }) => kind === 'action' && !isIncoming(edges[0]!.action));
    if (!owesStep) runner.save(copy(this.actor.getPersistedSnapshot()));
  }
}
