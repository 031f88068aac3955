import type { Call } from '../../monitor/entries.js';
import type { Envelope } from '../../monitor/envelope.js';
import type { CompiledProtocol, Protocol } from '../../monitor/format/protocol.js';
import { failureModelOf } from '../../monitor/levels.js';
import { machinesOf } from '../../monitor/link.js';
import { Epochs } from '../../monitor/undo.js';
import { nextEdges, stepOf, type Step } from '../../monitor/violation.js';
import type { Vertex } from '../core/dependency-graph.js';
import { messageOf, SessionError } from '../core/errors.js';
import type { Standing } from '../core/events.js';
import { warn } from '../core/platform.js';
import { Reference } from '../core/reference.js';
import { RunQueue } from '../core/run-queue.js';
import { Played, type Cast } from '../roles/behaviour.js';
import { isIdle } from '../roles/idleness.js';
import type { Deed } from '../roles/misfit.js';
import type { Fact, Parent, Reply, RoleHost, Setback } from '../roles/role-state.js';
import type { RoleRunner } from '../roles/runner.js';
import type { LocalActor } from './actor.js';
import { SessionHandle, type HandleHost } from './handle.js';
import { failure, type Command, type Decision, type SessionLink } from './link.js';
import { Losses } from './losses.js';
import type { EndStatus, Results, SessionSpec } from './session-state.js';
import type { Session } from './session.js';
import { Supervisor } from './supervisor.js';
import { SessionTimelines } from './timelines.js';

/** What a session needs of its system. */
export interface SessionHost extends HandleHost {
  readonly isHandingOver: boolean;
  /** Lists the session among those that have not ended. */
  add(session: LiveSession): void;
  remove(session: LiveSession): void;
  /** Has `close` wait for a session that is taking its effects back. */
  waitFor(ending: Promise<unknown>): void;
  startChild(session: LiveSession, protocol: string, cast: Cast, signal: AbortSignal, parent: Parent): Session;
}

/** Shared by all sessions until they have a supervisor, which is the only one to raise an epoch. */
const NO_ROLLBACKS = new Epochs();

const NO_SETBACK: Setback = { role: '', error: 'a replay', cause: 'divergence', strategy: 'protocol', attempt: 0 };

/** One session in this process, with those of its roles that are here. Its link knows where the others are. */
export class LiveSession extends SessionHandle<SessionHost> implements SessionSpec, RoleHost {
  readonly compiled: CompiledProtocol;
  readonly definition: Protocol;
  declare origin: number;
  readonly runners: Map<string, RoleRunner> = new Map();
  readonly queue: RunQueue = new RunQueue();
  epochs: Epochs = NO_ROLLBACKS;
  declare parent: Parent | undefined;
  declare unit: string | undefined;
  declare castActors: ReadonlyMap<string, string> | undefined;
  /** From its first call to an actor, for as long as all its roles are here. */
  declare timelines: SessionTimelines | undefined;
  /** Absent while no role of the session can be in this process. */
  #link: SessionLink | undefined;
  #supervisor: Supervisor | undefined;
  #losses: Losses | undefined;

  constructor(system: SessionHost, id: string, { compiled, definition, settings }: SessionSpec, isOwn: boolean) {
    super(system, id, settings, isOwn);
    this.compiled = compiled;
    this.definition = definition;
  }

  get protocol(): string {
    return this.definition.name;
  }

  get isRehearsal(): boolean {
    return false;
  }

  get isHandingOver(): boolean {
    return this.unit !== undefined && this.system.isHandingOver;
  }

  get supervisor(): Supervisor {
    if (!this.#supervisor) this.epochs = new Epochs();
    return (this.#supervisor ??= new Supervisor(this, this.#link!));
  }

  get losses(): Losses {
    return (this.#losses ??= new Losses(this.definition, this.runners));
  }

  /** Somebody has called `suspect`, which only the processes that were there know. */
  get hasSuspects(): boolean {
    return !!this.#losses?.suspected.size;
  }

  get latestSetback(): Setback {
    return this.#supervisor?.latest ?? NO_SETBACK;
  }

  /** A role here has something to do now, or a message is on its way. */
  get isAtWork(): boolean {
    if (this.parked) return false;
    return this.#link?.isAtWork === true || [...this.runners.values()].some((runner) => !isIdle(runner));
  }

  // What the user calls.

  override get done(): Promise<Results> {
    const wasAwaited = this.awaited;
    const done = super.done;
    if (!wasAwaited) for (const { deadlines } of this.runners.values()) deadlines?.setTimer();
    return done;
  }

  waiting(): Record<string, Step[]> {
    const open = [...this.runners.values()].filter(({ isOut }) => !isOut);
    return Object.fromEntries(open.map(({ name, monitor }) => [name, nextEdges(monitor).map(stepOf)]));
  }

  protected hasRole(role: string): boolean {
    return machinesOf(this.definition).has(role);
  }

  // What the roles call.

  post(envelope: Envelope, receiver?: number): Promise<void> | undefined {
    if (Reference.hasUnnamed === true) this.hold(envelope.payload);
    return this.#link?.post(envelope, receiver);
  }

  isSuspected(role: string): boolean {
    return this.#losses?.suspected.has(role) === true || this.#link?.isSuspected(role) === true;
  }

  spawn(protocol: string, cast: Cast, signal: AbortSignal, parent: Parent): Promise<Results> {
    return this.system.startChild(this, protocol, cast, signal, parent).done;
  }

  committed(runner: RoleRunner): Promise<void> | undefined {
    return this.#link?.committed(runner);
  }

  declare(runner: RoleRunner, fact: Fact): void {
    if (fact.type === 'accepted') {
      runner.timeline?.pin();
      this.asks.accepting(fact.ticket, runner.name);
    }
    if (fact.type === 'undone' && !this.observed) {
      const pins = fact.undone.map(({ kind, name }) => `the ${kind} ${name}`).join(', ');
      warn(`A recovery of the session ${this.id} has undone what the outside has seen of ${fact.role}: ${pins}.`);
    }
    this.#link?.propose([fact], runner);
  }

  track(runner: RoleRunner, call: Call, onUndo: () => void): Vertex | undefined {
    const { graph } = this.settings.actors;
    if (graph && !this.timelines && this.#canGoBackAsOne)
      this.timelines = new SessionTimelines(graph, this, this.#link!);
    return this.timelines?.track(runner, call, onUndo);
  }

  /** A subsession starts again without its history, and roles that go on without each other are only replayed. */
  get #canGoBackAsOne(): boolean {
    const { definition, runners, settings } = this;
    const isWhole =
      runners.size === definition.roles.length && [...runners.values()].every(({ status }) => status !== 'closed');
    return isWhole && !this.parent && settings.recovery.strategy !== 'none' && failureModelOf(definition) === 'none';
  }

  /** No rollback may take the session along any more. */
  letCallsStand(): void {
    if (!this.timelines) return;
    this.timelines.close();
    this.timelines = undefined;
  }

  reply(runner: RoleRunner, ticket: string, reply: Reply): void {
    runner.timeline?.pin();
    this.#link?.reply(runner, ticket, reply);
  }

  fail(runner: RoleRunner, error: unknown): void {
    this.#link?.propose([failure(error)], runner);
  }

  finished(runner: RoleRunner): void {
    this.#link?.finished(runner);
  }

  resting(runner: RoleRunner): void {
    this.#link?.resting(runner);
  }

  recorded(runner: RoleRunner): void {
    this.#link?.recorded(runner);
  }

  crashed(runner: RoleRunner, error: unknown): void {
    if (runner.status === 'running' && !this.hasEnded) this.supervisor.crashed(runner, error);
  }

  diverged(runner: RoleRunner, position: number, deed: Deed): void {
    if (runner.resuming?.isExcused === false) runner.resuming.differs(position, deed);
    else this.supervisor.diverged(runner, position);
  }

  levelFinished(runner: RoleRunner, lane: number): void {
    this.#link?.propose([{ type: 'level', role: runner.name, lane }], runner);
  }

  // What the link calls.

  attach(link: SessionLink): void {
    this.#link = link;
    this.connect(link);
  }

  /** Gives a role its place in this process, without starting it. */
  install(runner: RoleRunner): void {
    const { name: role, behaviour } = runner;
    this.runners.set(role, runner);
    if (this.#losses) runner.notify(this.#losses.announced);
    if (!(behaviour instanceof Played)) return;
    const cue = (name: string, ...args: unknown[]): void => this.cue(role, name, ...args);
    this.onEnd((behaviour.actor as LocalActor).engage({ session: this.id, protocol: this.protocol, role, cue }));
  }

  begin(resumed = false): void {
    if (this.status !== 'starting') return;
    if (!this.isOwn) this.system.add(this);
    this.markRunning(resumed);
  }

  obey(role: string, command: Command): void {
    const runner = this.runners.get(role);
    switch (command.verb) {
      case 'cue':
        return this.#cue(runner, command);
      case 'turn':
        return runner?.cueQueue.watch(command.ticket);
      case 'inquire':
        return runner?.inquire(command.ticket, command.inquiry);
      case 'kill':
        return runner && this.crashed(runner, command.error);
      case 'lose':
        return runner && this.supervisor.dismiss(runner, command.error);
      default:
        this.losses.suspected[command.verb === 'suspect' ? 'add' : 'delete'](role);
        this.wakeRoles();
    }
  }

  #cue(runner: RoleRunner | undefined, { name, args, ticket, turn }: Extract<Command, { verb: 'cue' }>): void {
    if (ticket === undefined) runner?.cue({ cue: name, args });
    else if (!this.asks.isAccepted(ticket)) runner?.cue({ cue: name, args, ticket, turn });
  }

  wakeRoles(): void {
    for (const runner of this.runners.values()) runner.wakeAll();
  }

  apply(decision: Decision): void {
    switch (decision.type) {
      case 'rollback':
        return this.supervisor.rollBack(decision);
      case 'accepted':
        return this.asks.accepted(decision.ticket);
      case 'undone': {
        const { crashed: role, cause, strategy, attempt, undone, tickets } = decision;
        this.asks.dropped(tickets);
        return this.emit({ type: 'recovery', role, cause, strategy, attempt, resets: [], undone });
      }
      case 'owes':
        return;
      case 'level':
        return this.losses.levelFinished(decision.role, decision.lane);
      case 'lost':
        return this.#takeOut(decision.role, decision.error);
      case 'end':
        return this.end(decision.status, decision.error);
    }
  }

  #takeOut(role: string, cause: unknown): void {
    this.letCallsStand();
    if (!this.#link!.hasFinished(role)) this.losses.crashed(role);
    const message = `${role} was taken out of the session for good`;
    this.runners.get(role)?.close(() => new SessionError('abandoned', message, { role, cause }), true);
    this.emit({ type: 'lost', role, error: cause });
  }

  end(status: EndStatus, outcome: unknown, elsewhere: readonly Standing[] = []): void {
    if (this.hasEnded) return;
    const hadBegun = this.status === 'running';
    this.status = status;
    if (status === 'completed' && !this.parent) this.settings.effects?.noteCompletion();
    const standing = status === 'completed' ? undefined : [...standingIn(this.runners), ...elsewhere];
    const compensated = this.detach(reasonFor(status, outcome), status !== 'completed');
    this.system.remove(this);
    this.cleanUp();
    this.endAsks(outcome);
    if (compensated) this.system.waitFor(compensated.then(() => this.settle(hadBegun, outcome, standing)));
    else this.settle(hadBegun, outcome, standing);
  }

  /** Those of a subsession go to a role of its parent. */
  protected override handOut(results: unknown): unknown {
    const parent = this.parent?.runner?.host;
    parent?.hold(results);
    return parent ? results : super.handOut(results);
  }

  /** Takes a role out of this process that has not ended. */
  uninstall(runner: RoleRunner): void {
    this.letCallsStand();
    this.runners.delete(runner.name);
    this.#supervisor?.forget(runner);
    this.asks.detached(runner.name);
  }

  /** Cuts the roles off, and lets go of the link. Their code gets the error that `reason` makes. */
  detach(reason: () => unknown, failed: boolean): Promise<unknown> | undefined {
    const link = this.#link;
    this.letCallsStand();
    this.#link = undefined;
    const compensated = link?.close(failed);
    this.connect(undefined);
    this.#supervisor?.stop();
    for (const runner of this.runners.values()) runner.close(reason, failed);
    this.runners.clear();
    this.#supervisor = this.#losses = undefined;
    this.epochs = NO_ROLLBACKS;
    return compensated;
  }
}

function standingIn(runners: ReadonlyMap<string, RoleRunner>): Standing[] {
  return [...runners].flatMap(([role, { effectState }]) =>
    [...(effectState?.standing.keys() ?? [])].map((effect) => ({ role, effect })),
  );
}

function reasonFor(status: EndStatus, outcome: unknown): () => unknown {
  if (status === 'completed') return () => new SessionError('endpoint-closed', 'The session has ended.');
  if (status === 'cancelled') return () => outcome;
  let error: SessionError | undefined;
  return () =>
    (error ??= new SessionError('session-failed', `The session failed: ${messageOf(outcome)}`, { cause: outcome }));
}
