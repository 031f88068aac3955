import type { AnyActor, AnyEventObject } from 'xstate';
import { copyValues } from '../core/copy.js';
import { UsageError } from '../core/errors.js';
import { warn } from '../core/platform.js';
import type { RoleEndpoint } from '../roles/endpoint.js';
import { hasTurn } from '../roles/handler-hints.js';
import { Interrupted, type Message } from '../roles/messages.js';
import { moot, Promised } from '../roles/promises.js';
import { Request, WAIT, type Occurrence } from '../roles/request.js';
import { isActive, snapshotOf } from './actors.js';
import { Inputs } from './calls.js';
import { EarlyInput } from './early-input.js';
import { edgesOf, eventForCue, eventMaker, stepFor, type Outgoing } from './events.js';
import type { Outbox } from './peers.js';
import { asResult } from './references.js';
import type { RoleSystem } from './role-system.js';
import { describeState, ignores, isBusy, movesOnByItself, whyIgnored } from './states.js';
import { Turns } from './turns.js';

export interface Translation {
  /** Makes the actor's event from a message. By default the label is its `type`, and named values are its fields. */
  readonly toEvent?: (message: Message) => AnyEventObject;
  /** Gives nothing for an event that is not meant for the session. */
  readonly toMessage?: (event: AnyEventObject) => Outgoing | undefined;
  /** Ends the role when the actor is done, rather than with the role's last message. */
  readonly untilDone?: boolean;
}

/** A machine that passes no checkpoint, such as one that only polls, is saved after so many entries of its history. */
const MOST_UNSAVED = 64;

/**
 * Carries events between one actor and one endpoint, for one run of the role. The actor is given one input at a time,
 * and all that it sends in answer leaves before the next is recorded. So a replay takes it through the same states.
 */
export class Attachment {
  readonly #toEvent: (message: Message) => AnyEventObject;
  readonly #inputs: Inputs;
  readonly #turns: Turns;
  readonly #disconnects: boolean;
  /** The actor's events in the order in which they leave. Each is matched to the protocol only when its turn comes. */
  readonly #unsent: AnyEventObject[] = [];
  /** The send that is under way. */
  #sending: Promise<unknown> | undefined;
  /** XState drops an event that the present state has no transition for, so a machine that is busy gets it later. */
  #held: AnyEventObject | undefined;
  #early: EarlyInput | undefined;
  /** Kept until it is met, as it knows how long the role has waited for an unreliable message. */
  #request: Request | undefined;
  #isProtocolOver = false;
  /** The role's last step was its own. */
  #hasAnswered = false;
  #savedAt: number;

  /** An actor that was given ready-made has no `system` of the role's. */
  constructor(
    readonly me: RoleEndpoint,
    readonly actor: AnyActor,
    readonly outbox: Outbox,
    readonly options: Translation & { readonly view?: (snapshot: never) => unknown },
    readonly system: RoleSystem | undefined,
  ) {
    this.#toEvent = options.toEvent ?? eventMaker(me.runner.machine);
    this.#inputs = system?.inputs ?? new Inputs();
    this.#disconnects = edgesOf(me.runner.machine).some(({ action }) => action === 'disconnect');
    this.#turns = new Turns(me.runner, actor, options.view);
    this.#held = system?.held;
    this.#savedAt = me.runner.history?.snapshots.at(-1)?.position ?? 0;
  }

  async run(): Promise<unknown> {
    const { me, actor, outbox, system } = this;
    const wake = (): void => this.#inputs.wake();
    const subscription = actor.subscribe({ next: wake, complete: wake, error: wake });
    me.onClose = (reason) => (system?.stop(reason), wake());
    try {
      outbox.listen((event) => (this.#unsent.push(event), wake()));
      this.#step(() => actor.start());
      for (let work; (work = this.#advance()) !== 'over';) if (work) await work;
      const { status, output, context } = snapshotOf(actor) as { status: string; output: unknown; context?: unknown };
      return asResult(status === 'done' ? output : context, me.runner);
    } finally {
      outbox.listen(() => {});
      subscription.unsubscribe();
      this.#early?.cancel();
    }
  }

  /** Does the next thing that there is to do, and gives what to wait for afterwards. */
  #advance(): Promise<unknown> | void | 'over' {
    const { me, actor, system, options } = this;
    const { recorded, due } = this.#inputs;
    me.assertOpen();
    const { status, error } = snapshotOf(actor);
    if (status === 'error') throw error;

    if (this.#sending) return this.#finishSend();
    if (this.#unsent.length > 0) return this.#sendNext();
    // A machine has no event for closing a connection, so where that is all the role can do, it is done for it.
    const [only, other] = this.#disconnects ? me.allowed() : [];
    if (only?.action === 'disconnect' && !other) return me.disconnect(only.peer);
    if (!isActive(actor)) return 'over';

    if (system?.startCalls()) return undefined;
    if (this.#early) return this.#catchUp(this.#early);
    if (this.#held && !(ignores(actor, this.#held) && movesOnByItself(actor))) return this.#deliverHeld();
    if (recorded.length > 0) return recorded.shift()!();
    if (due.length > 0) return (this.#turns.note(), due.shift()!());
    if (this.#isProtocolOver && !options.untilDone && !system?.runsEffect) return 'over';
    this.#turns.review();
    this.#save();
    return this.#held || this.#isProtocolOver ? this.#inputs.change() : this.#listen();
  }

  #catchUp(early: EarlyInput): Promise<unknown> | void {
    const { due } = this.#inputs;
    if (early.mustWait) return due.length > 0 ? due.shift()!() : this.#inputs.change();
    this.#early = undefined;
    early.cancel();
    early.give();
  }

  #step(input: () => void): void {
    if (this.system) this.system.step(input);
    else input();
  }

  // Receiving.

  /** Waits for the role's next message or cue, unless the actor has another input first. */
  #listen(): Promise<unknown> | void {
    const { me, actor } = this;
    const request = (this.#request ??= new Request('next', undefined, '', [], true));
    request.options = { ...request.options, cues: 'always', busy: isBusy(actor), view: () => this.#turns.view() };
    const isReplayed = me.runner.replaying !== undefined || me.runner.prior !== undefined;
    const take = (occurrence: unknown): void => {
      this.#request = undefined;
      this.#inputs.record(() =>
        occurrence instanceof Promise
          ? occurrence.then((later) => this.#receive(later as Occurrence, isReplayed))
          : this.#receive(occurrence as Occurrence, isReplayed),
      );
    };
    const occurrence = me.attempt(request);
    if (occurrence !== WAIT) return take(occurrence);
    const change = this.#inputs.change(() => me.requests.includes(request) && me.dequeue(request));
    me.park(request, { resolve: take, reject: (error) => take(moot(error)) });
    return change;
  }

  #receive(occurrence: Occurrence, isReplayed = false): void {
    if (!occurrence) return void (this.#isProtocolOver = true);
    if ('cue' in occurrence) return this.#give(eventForCue(occurrence), isReplayed, (event) => this.#takeCue(event));
    this.#hasAnswered = false;
    if ('crashed' in occurrence) this.#deliver({ type: 'scribble.crashed', roles: occurrence.crashed });
    else if ('confirmed' in occurrence) this.#deliver({ type: 'scribble.confirmed' });
    else if (occurrence.interrupt) this.#deliver(this.#toEvent(occurrence));
    else this.#give(this.#toEvent(occurrence), isReplayed && this.#isOwnTurn, (event) => (this.#held = event));
  }

  /** `wasTaken` says that the machine must have had a transition for the event in an earlier run. */
  #give(event: AnyEventObject, wasTaken: boolean, take: (event: AnyEventObject) => void): void {
    const { system } = this;
    if (wasTaken && system && ignores(this.actor, event))
      this.#early = new EarlyInput(system, event, () => take(event));
    else take(event);
  }

  get #isOwnTurn(): boolean {
    return this.me.allowed().some(({ action }) => action !== 'receive');
  }

  #deliver(event: AnyEventObject): void {
    if (isActive(this.actor)) this.#step(() => this.actor.send(event));
  }

  #deliverHeld(): void {
    const { me, actor } = this;
    const event = this.#held!;
    this.#held = undefined;
    if (ignores(actor, event) && this.#isOwnTurn)
      warn(`It is the turn of ${me.role}, but its machine ignores ${event.type} in the state ${describeState(actor)}.`);
    this.#deliver(event);
  }

  /** An error that comes too late for the trial, as from a child, ends this run, and a replay leaves the cue out. */
  #takeCue(event: AnyEventObject): void {
    const { me, actor, system } = this;
    const { cues } = me.runner;
    // It was accepted in an earlier run.
    if (!cues?.isOpen) {
      if (ignores(actor, event))
        warn(
          `In a replay, the machine of ${me.role} ignores the cue ${event.type} in the state ${describeState(actor)}.`,
        );
      return this.#deliver(event);
    }
    const send = (events: AnyEventObject[]): void => {
      while (events.length > 0 && !this.#sending) this.#send(events.shift()!);
      this.#unsent.push(...events);
    };
    try {
      if (ignores(actor, event)) throw new UsageError(whyIgnored(actor, event));
      if (!system) return actor.send(event);
      system.sendOnTrial(event, send);
    } catch (error) {
      if (error instanceof Interrupted || !cues.isOpen) return this.#sendFailed(error);
      cues.refuse(error);
    }
  }

  // Sending.

  #sendNext(): void {
    try {
      this.#send(this.#unsent.shift()!);
    } catch (error) {
      this.#sendFailed(error);
    }
  }

  /** Throws at once if the monitor objects, so that a cue can still be refused. */
  #send(event: AnyEventObject): void {
    const { me, options } = this;
    const given = options.toMessage?.(event);
    if (options.toMessage && !given) return;
    const [action, peer, label, payload] = stepFor(me, event, given);
    const request = new Request(action, peer, label, copyValues(payload), false);
    let sent = me.attempt(request);
    if (sent === WAIT) {
      const waiter = new Promised(undefined);
      me.park(request, waiter);
      sent = waiter.promise;
    }
    this.#sending = Promise.resolve(sent);
    this.#sending.catch(() => {});
    this.#hasAnswered = true;
  }

  #finishSend(): Promise<unknown> {
    const sending = this.#sending!;
    this.#sending = undefined;
    return sending.catch((error: unknown) => this.#sendFailed(error));
  }

  /** A send that meets an interrupt has taken it. */
  #sendFailed(error: unknown): void {
    if (!(error instanceof Interrupted) || this.me.isClosed) throw error;
    this.#receive(error.by);
  }

  // Saving.

  /** A crash undoes a message that has no answer yet, and any snapshot after it. So saving waits for the answer. */
  #save(): void {
    const { system } = this;
    const { runner } = this.me;
    const { history, monitor, shouldSave } = runner;
    if (!system || !history || runner.unrecoverable || runner.replaying || runner.prior?.isReplaying) return;
    const isUrgent = history.end - this.#savedAt >= (system.isUnrepeatable ? 1 : MOST_UNSAVED);
    if (!shouldSave && !isUrgent) return;
    const owesStep = hasTurn(monitor);
    if (!isUrgent && ((owesStep && !this.#hasAnswered) || this.#held)) return;
    this.#savedAt = history.end;
    system.save(this.#held, owesStep);
  }
}
