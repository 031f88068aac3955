import { isError } from '../../../monitor/realms.js';
import { isIncoming } from '../../../monitor/machine.js';
import { nextEdges, stepOf } from '../../../monitor/violation.js';
import { copy } from '../../core/copy.js';
import { Deferred } from '../../core/deferred.js';
import { messageOf, SessionError, UsageError } from '../../core/errors.js';
import { warn } from '../../core/platform.js';
import { encode, encodeWithin } from '../../core/values.js';
import { Heedful } from '../../roles/promises.js';
import { snapshotOf } from '../../roles/react.js';
import { ConnectionError } from '../errors.js';
import type { Answer, News, Submission } from '../frames.js';
import { errorOf, type Channel, type Connection } from './connection.js';
import { listeners } from './cues.js';
import { refuseCue, staleTurn, type GivenCue, type Input } from './inputs.js';
import { Published } from './observable.js';
import { Run, type Part, type RunHost } from './run.js';
import type { PlayedRole, RoleSnapshot } from './types.js';

/** Plays one role through any number of connections, and of runs of its code. */
export class Player extends Published<RoleSnapshot> implements PlayedRole, Channel, RunHost {
  readonly cues: GivenCue[] = [];
  readonly #name: string;
  readonly #outcome = new Deferred<unknown>();
  #id: number;
  #run: Run | undefined;
  /** For the next run. */
  #carried: readonly Input[] = [];
  /** The server has no more to say, and the code may still have messages to get through. */
  #isOver = false;
  /** The snapshot shows what another client's move or a rollback has outdated, so no cue that answers it counts. */
  #isOvertaken = false;
  /** What cues are answered with, once the role has ended here. */
  #ending: { readonly error: unknown } | undefined;

  constructor(
    readonly connection: Connection,
    readonly part: Part,
  ) {
    const { behaviour, machine } = part;
    const state = typeof behaviour === 'function' ? undefined : snapshotOf(behaviour, behaviour.state);
    super({ status: 'joining', state, allowed: [], turn: '', hasTurn: false, deadline: Infinity });
    this.#name = machine.role.name;
    this.#id = connection.add(this);
  }

  // What the user calls.

  get done(): Promise<unknown> {
    return this.#outcome.promise;
  }

  cue(name: string, ...args: unknown[]): Promise<void> {
    return this.ask(name, args, {});
  }

  ask(name: string, args: readonly unknown[], options: { readonly turn?: string }): Promise<void> {
    const { behaviour } = this.part;
    const names = typeof behaviour === 'function' ? [name] : Object.keys(behaviour.cues ?? {});
    const answered = new Promise<void>((resolve, reject) => {
      if (!Array.isArray(args)) throw new UsageError("`ask` takes a list, as in ask('bid', [5], { turn }).");
      encodeWithin(args, Infinity, () => `The cue ${name}`);
      const cue = { name, args: copy(args as unknown[]), turn: options?.turn, resolve, reject };
      if (this.#ending) reject(this.#ending.error);
      else if (this.#isOvertaken) reject(staleTurn(this.#name));
      else if (names.includes(name)) this.cues.push(cue);
      else refuseCue(cue, this.#name, new UsageError(`It has no such handler in \`cues\`.`));
    });
    this.#run?.wake();
    // A click handler seldom awaits, and a refusal must not end a Node process.
    const result = new Heedful<void>((resolve, reject) => void answered.then(resolve, reject)).excuse();
    answered.catch((error: unknown) => setTimeout(() => result.isHeeded || this.#ending || warn(messageOf(error))));
    return result;
  }

  close(): void {
    this.fail(new ConnectionError('closed', `The role ${this.#name} was closed.`));
  }

  // What the connection calls.

  onOpen(): void {
    const { session, hash, machine } = this.part;
    const cursor = this.#run?.cursor;
    const about = { session, protocol: machine.protocol.name, hash, role: this.#name };
    this.connection.send({ type: 'play', id: this.#id, ...about, ...(cursor && { cursor }) });
    this.#run?.moves.repeat();
  }

  hear(answer: Answer): void {
    try {
      if (answer.type === 'news') this.#follow(answer);
      else if (answer.type === 'refusal') this.#run?.moves.refused(answer.nonce, errorOf(answer.error));
      else if (answer.type === 'early') this.#run?.moves.postpone(answer.nonce, answer.wait);
      else this.#hearEnd();
      this.#run?.wake();
    } catch (error) {
      this.fail(error);
    }
  }

  #follow(news: News): void {
    if (news.start) {
      if (this.#run) this.#overtake();
      this.#stopRun();
      this.#run = new Run(this, news.start, this.#carried);
      this.#carried = [];
    }
    if (!news.start && news.entries.length > 0) this.connection.noteProgress();
    this.#run!.hear(news);
  }

  #hearEnd(): void {
    this.connection.remove(this.#id);
    this.#isOver = true;
    if (!this.#run) this.#conclude();
  }

  /** Code that has returned has played its part, whatever becomes of the session. */
  fail(error: unknown): void {
    const outcome = this.#run?.outcome;
    if (outcome && error instanceof Error && /^(unknown-session|session-ended)$/.test((error as SessionError).code))
      return this.#end('finished', outcome.result);
    const isWanted = error instanceof ConnectionError && error.code === 'closed';
    if (isWanted) this.done.catch(() => {});
    else if (!this.#ending && !this.#outcome.isWanted && !this.isObserved)
      warn(`${this.#name} has failed: ${messageOf(error)}`);
    this.#end(isWanted ? 'closed' : 'failed', error);
  }

  // What the run calls.

  submit(move: Submission): void {
    const describe = (): string =>
      move.type === 'step' ? `${move.label}(), with the cues and effects since the last step,` : 'It';
    if (!this.#isOver) this.connection.send({ type: 'move', id: this.#id, move }, describe);
  }

  acknowledge(position: number): void {
    if (!this.#isOver) this.connection.send({ type: 'ack', id: this.#id, position });
  }

  onRest(): void {
    const run = this.#run!;
    if (this.#isOver && (run.outcome ?? run.requests().length > 0)) return this.#conclude();
    const before = this.getSnapshot();
    const edges = nextEdges(run.monitor);
    const allowed = edges.map(stepOf);
    const maySend = edges.some(({ action, from }) => from.kind === 'action' && !isIncoming(action));
    this.#isOvertaken = false;
    this.publish({
      status: 'playing',
      state: run.shown,
      allowed: encode(allowed) === encode(before.allowed) ? before.allowed : allowed,
      turn: run.inputs.turn,
      hasTurn: maySend && !run.steps().length && listeners(run).length > 0,
      deadline: run.deadline,
    });
  }

  restart(unsent?: readonly Input[]): void {
    if (this.#isOver) return this.#conclude();
    if (!unsent) this.#overtake();
    this.#carried = [...(unsent ?? [])];
    this.#stopRun();
    this.connection.remove(this.#id, true);
    this.#id = this.connection.add(this);
    this.publish({ hasTurn: false });
  }

  #overtake(): void {
    this.#isOvertaken = this.getSnapshot().status === 'playing';
    for (const cue of this.#isOvertaken ? this.cues.splice(0) : []) cue.reject(staleTurn(this.#name));
    this.publish({ hasTurn: false });
  }

  // The end.

  #stopRun(): void {
    this.#run?.stop(new SessionError('abandoned', `This run of ${this.#name} was given up.`));
    this.#run = undefined;
  }

  /** A late role need not return, as its session may end while it waits to be called again. */
  #conclude(): void {
    const run = this.#run;
    if (run?.outcome) this.#end('finished', run.outcome.result);
    else if (run?.monitor.mayStop)
      this.#end('finished', typeof this.part.behaviour === 'function' ? undefined : run.shown);
    else
      this.fail(new SessionError('session-ended', `${this.#name} has finished in the session ${this.part.session}.`));
  }

  #end(status: 'finished' | 'failed' | 'closed', outcome: unknown): void {
    if (this.#ending) return;
    const isFinished = status === 'finished';
    const error = isFinished ? new SessionError('session-ended', `${this.#name} has finished.`) : outcome;
    const shown = this.#run && !this.#run.isBehind && { state: this.#run.shown };
    this.#ending = { error };
    this.connection.remove(this.#id, true);
    this.#stopRun();
    for (const cue of this.cues.splice(0)) cue.reject(error);
    this.publish({
      status,
      ...shown,
      allowed: [],
      hasTurn: false,
      deadline: Infinity,
      ...(isFinished && { result: outcome }),
      ...(status === 'failed' && { error: isError(error) ? error : new Error(String(error)) }),
    });
    this.#outcome.settle(isFinished, outcome);
  }
}
